//! Phonetic codes under which a name is much the same in every script.
//!
//! The text is transliterated by `any_ascii`, whose tables are pinned. Letters are then merged into
//! the classes that transcription preserves, in the manner of Soundex.

/// Only this many characters of a field are coded.
const MAX_CHARACTERS: usize = 128;

/// A field's codes. Each is words with single spaces between them.
#[derive(Debug, Default)]
pub(crate) struct Sounds {
    /// The transliteration, in lower case.
    pub(crate) latin: Vec<u8>,
    /// The consonant classes alone, since Hebrew and Arabic leave vowels out, and Korean and
    /// Japanese add some.
    pub(crate) skeleton: Vec<u8>,
    /// The classes with the vowels I and U, which those scripts mostly keep.
    pub(crate) with_vowels: Vec<u8>,
}

impl Sounds {
    /// Codes a field as it was written: normalising would drop marks that change a sound.
    pub(crate) fn code(&mut self, field: &str) {
        self.transliterate(field);
        let Self { latin, skeleton, with_vowels } = self;
        with_vowels.clear();
        skeleton.clear();
        let mut rest = &latin[..];
        while !rest.is_empty() {
            let (classes, length) = classes_of(rest);
            rest = &rest[length..];
            for &class in classes {
                push_new(with_vowels, class);
                if !matches!(class, b'I' | b'U') {
                    push_new(skeleton, class);
                }
            }
        }
        for code in [latin, with_vowels, skeleton] {
            code.truncate(code.trim_ascii_end().len());
        }
    }

    fn transliterate(&mut self, field: &str) {
        self.latin.clear();
        let mut characters = field.chars().take(MAX_CHARACTERS).peekable();
        while let Some(character) = characters.next() {
            let starts_word = self.latin.last().is_none_or(|&last| last == b' ');
            let mut is_before =
                |marks: &[char]| characters.next_if(|next| marks.contains(next)).is_some();
            let spelling = match character {
                // These letters are a consonant at the start of a word or doubled, and else a vowel.
                'ו' if is_before(&['ו']) || starts_word => "v",
                'ו' | 'و' if !starts_word => "u",
                // A geresh marks a sound that Hebrew has no letter for.
                'ג' if is_before(&['\'', '׳', '’']) => "j",
                '\'' | '’' | 'ʼ' | '׳' | '`' => "",
                _ => any_ascii::any_ascii_char(character),
            };
            for byte in spelling.bytes() {
                if byte.is_ascii_alphanumeric() {
                    self.latin.push(byte.to_ascii_lowercase());
                } else if !matches!(byte, b'\'' | b'`') {
                    push_new(&mut self.latin, b' ');
                }
            }
        }
    }
}

/// Appends a class unless it repeats the last one, or is a space at the start. Digits may repeat.
fn push_new(code: &mut Vec<u8>, class: u8) {
    if code.last().copied().unwrap_or(b' ') != class || class.is_ascii_digit() {
        code.push(class);
    }
}

/// The classes of the first sound of some Latin text, and how many letters spell it.
fn classes_of(text: &[u8]) -> (&[u8], usize) {
    match text {
        [b's', b'c', b'h', ..] | [b't', b'c' | b's', b'h', ..] | [b'd', b'z', b'h', ..] => {
            (b"S", 3)
        }
        [b'c', b'h', b'r' | b'l', ..] => (b"K", 2),
        [b'c', b'h' | b'z', ..] | [b't', b's' | b'z', ..] | [b'd', b'z' | b'j', ..] => (b"S", 2),
        [b'c', b'e' | b'i' | b'y', ..] => (b"S", 1),
        // Korean's filler vowel, and its spelling of several others.
        [b'e', b'u' | b'o', ..] => (b"", 2),
        [b'e', b'e', ..] => (b"I", 2),
        [b'x', ..] => (b"KS", 1),
        [b'b' | b'p' | b'f' | b'v', ..] => (b"P", 1),
        [b'd' | b't', ..] => (b"T", 1),
        [b'g' | b'k' | b'c' | b'q', ..] => (b"K", 1),
        [b's' | b'z' | b'j', ..] => (b"S", 1),
        [b'l' | b'r', ..] => (b"R", 1),
        [b'm', ..] => (b"M", 1),
        [b'n', ..] => (b"N", 1),
        [b'i' | b'y', ..] => (b"I", 1),
        [b'o' | b'u' | b'w', ..] => (b"U", 1),
        [b'a' | b'e' | b'h', ..] => (b"", 1),
        _ => (&text[..1], 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_one_skeleton_in_every_script() {
        let mut sounds = Sounds::default();
        for name in [
            "Boris Pasternak",
            "Борис Пастернак",
            "בוריס פסטרנק",
            "보리스 파스테르나크",
            "Μπορίς Παστερνάκ",
            "ボリス・パステルナーク",
        ] {
            sounds.code(name);
            let skeleton = String::from_utf8_lossy(&sounds.skeleton);
            assert!(skeleton.ends_with("PRS PSTRNK"), "{name}: {skeleton}");
        }
    }
}
