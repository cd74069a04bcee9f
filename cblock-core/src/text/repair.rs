//! Undoes what programs and keyboards do to a text: escapes, mojibake, and other forms of a character.

use std::borrow::Cow;
use std::sync::LazyLock;

use encoding_rs::{Encoding, MACINTOSH, WINDOWS_1251, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_public_assigned;

/// A text may have been through the same fault more than once, as `&amp;eacute;` has.
const MAX_LAYERS: usize = 3;
/// No character below this has another form.
const FIRST_VARIANT: char = '\u{629}';
const KATAKANA_TO_HIRAGANA: u32 = 0x60;

/// The code pages that UTF-8 is mistaken for. Each has its characters beyond ASCII, sorted, with their bytes.
static CODE_PAGES: LazyLock<[Vec<(char, u8)>; 3]> = LazyLock::new(|| {
    let high = Vec::from_iter(0x80..=0xFF_u8);
    let of = |encoding: &'static Encoding| {
        let characters = encoding.decode_without_bom_handling(&high).0;
        // Latin-1 has control characters where Windows-1252 has signs.
        let controls = (0x80..0xA0).map(|byte| (char::from(byte), byte));
        let mut page = Vec::from_iter(characters.chars().zip(high.iter().copied()).chain(controls));
        page.sort_unstable();
        page.dedup_by_key(|entry| entry.0);
        page
    };
    [WINDOWS_1252, WINDOWS_1251, MACINTOSH].map(of)
});

/// The text as its writer meant it.
pub(crate) fn repaired(text: &str) -> Cow<'_, str> {
    let mut text = Cow::from(text);
    for _ in 0..MAX_LAYERS {
        match unescaped(&text).or_else(|| decoded_again(&text)) {
            Some(plainer) => text = plainer.into(),
            None => break,
        }
    }
    if text.is_ascii() {
        return text;
    }
    if text.chars().any(is_compatibility_form) {
        text = String::from_iter(text.nfkc()).into();
    }
    if text.chars().any(|character| usual_form(character) != character) {
        text = String::from_iter(text.chars().map(usual_form)).into();
    }
    text
}

/// Without one layer of HTML's or of percent escapes, if it has any.
fn unescaped(text: &str) -> Option<String> {
    memchr::memchr2(b'&', b'%', text.as_bytes())?;
    if let Cow::Owned(plain) = html_escape::decode_html_entities(text) {
        return Some(plain);
    }
    match percent_encoding::percent_decode_str(text).decode_utf8() {
        // A control character shows that the sign meant percent, as in `90%10%`.
        Ok(Cow::Owned(plain)) if !plain.contains(|c: char| c.is_ascii_control()) => Some(plain),
        _ => None,
    }
}

/// The UTF-8 text that a code page shows as this, if there is one. Honest text is almost never valid
/// in that way, and what is has one odd character, as `NESCAFÉ™` would.
fn decoded_again(text: &str) -> Option<String> {
    (!text.is_ascii()).then_some(())?;
    let first = text.find(|character: char| !character.is_ascii())?;
    CODE_PAGES.iter().find_map(|page| {
        let byte = |character: char| match character {
            ..'\u{80}' => Some(character as u8),
            _ => Some(page[page.binary_search_by_key(&character, |entry| entry.0).ok()?].1),
        };
        let mut start = text[first..].chars().map(byte);
        let (0xC2..=0xF4, 0x80..=0xBF) = (start.next()??, start.next()??) else { return None };
        let bytes = text.chars().map(byte).collect::<Option<Vec<u8>>>()?;
        // Trimming takes the last byte of some letters for a blank.
        let decoded = match str::from_utf8(&bytes) {
            Err(cut) if cut.error_len().is_none() => str::from_utf8(&bytes[..cut.valid_up_to()]),
            whole => whole,
        };
        let decoded = decoded.ok()?;
        let mut others = decoded.chars().filter(|character| !character.is_ascii());
        let is_latin =
            matches!(others.next()? as u32, ..0x250 | 0x300..0x370 | 0x1E00..0x1F00 | 0x2000..0x2200);
        (is_latin || others.next().is_some()).then(|| decoded.into())
    })
}

/// Arabic's presentation forms and half-width kana, which hide the letters that [`usual_form`] knows.
fn is_compatibility_form(character: char) -> bool {
    matches!(character as u32, 0xFB50..=0xFDFF | 0xFE70..=0xFEFC | 0xFF66..=0xFF9F)
}

fn usual_form(character: char) -> char {
    match character {
        ..FIRST_VARIANT | '\u{4E00}'..='\u{D7FF}' => character,
        // The letters that Persian, Urdu and Arabic keyboards type differently.
        'ی' | 'ے' | 'ى' => 'ي',
        'ک' => 'ك',
        'ہ' | 'ھ' | 'ە' | 'ۀ' | 'ة' => 'ه',
        'ٱ' => 'ا',
        '٫' => '.',
        '٬' => ',',
        'ァ'..='ヶ' => {
            char::from_u32(character as u32 - KATAKANA_TO_HIRAGANA).unwrap_or(character)
        }
        _ if character.is_numeric() && is_public_assigned(character) => {
            match any_ascii::any_ascii_char(character).as_bytes() {
                &[digit @ b'0'..=b'9'] => digit.into(),
                _ => character,
            }
        }
        _ => character,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_write_a_text_gives_it_back() {
        for (written, meant) in [
            ("Jos&eacute; &#x26; In&#233;s", "José & Inés"),
            ("Ram&amp;oacute;n", "Ramón"),
            ("Caf%C3%A9%20Nord", "Café Nord"),
            ("BegoÃ±a donâ€™t", "Begoña don’t"),
            ("Ã\u{81}ngel", "Ángel"),
            ("RenÃƒÂ©e", "Renée"),
            ("Ð˜Ð²Ð°Ð½", "Иван"),
            ("РњРѕСЃРєРІР°", "Москва"),
            ("M√ºller", "Müller"),
            ("٠٧١٢ ۳۴ ५६ ๗", "0712 34 56 7"),
            ("کریمی", "كريمي"),
            ("مصطفى فاطمة", "مصطفي فاطمه"),
            ("ヤマダ ﾀﾞｲｽｹ", "やまだ だいすけ"),
        ] {
            assert_eq!(repaired(written), meant);
        }
    }

    #[test]
    fn honest_text_stays() {
        for text in [
            "AT&T; R&D",
            "90%10% wool, 50%de",
            "NESCAFÉ™",
            "JOSÉ’S",
            "„Fuß“",
            "SÃO PAULO",
            "l’état",
            "Лі",
            "一二三",
        ] {
            assert_eq!(repaired(text), text);
        }
    }
}
