//! The features by which texts in different scripts agree: their transliterations and their sounds.

use super::features::{Feature, GRAM, JOINED, TOKEN, damping, of_text};
use crate::Schema;
use crate::simd::Simd;
use crate::text::grams::for_each_gram;
use crate::text::sound::Sounds;
use crate::text::tokens::for_each_token;
use crate::text::{ValueType, repaired};
use crate::util::stable;

// The weights for text in several scripts. Recall on the training labels of two sets of names
// changes by at most 0.02 when one of them is halved.
const WRITTEN_WEIGHT: f32 = 0.5;
const LATIN_WEIGHT: f32 = 0.6;
const SKELETON_WEIGHTS: CodeWeights =
    CodeWeights { whole: 0.3, word: 0.5, trigram: 0.5, four_gram: 0.4 };
const WITH_VOWELS_WEIGHTS: CodeWeights =
    CodeWeights { whole: 0.3, word: 0.7, trigram: 0.55, four_gram: 0.75 };

/// However few values are in another script, the sounds of the Latin ones have this share of their weight.
const MIN_SOUND_SHARE: f32 = 0.3;

/// The weights of the features of a phonetic code.
struct CodeWeights {
    whole: f32,
    word: f32,
    trigram: f32,
    four_gram: f32,
}

/// Scratch space.
#[derive(Debug, Default)]
pub(super) struct ScriptFeatures {
    joined: Vec<u8>,
    sounds: Sounds,
}

impl ScriptFeatures {
    /// Visits those of a field whose normal form is `text`. If it is also to have the features of any text,
    /// this returns their share of the weight. The fewer the other values, the more a Latin one keeps.
    #[inline(never)]
    pub(super) fn for_each(
        &mut self,
        schema: &Schema,
        column: usize,
        field: &str,
        text: &[u8],
        visit: &mut dyn FnMut(Feature),
    ) -> Option<f32> {
        let traits = schema.traits(column);
        let [balance, gram_share] = match schema.value_type(column) {
            ValueType::Multiscript { balanced: true } => [1.0; 2],
            _ => [traits.balance_percent, traits.sound_gram_percent]
                .map(|own| f32::from(own) / 100.0),
        };
        if schema.reads_literally {
            self.sounds.code(field);
            self.of_transliteration(text, 1.0, visit);
            self.of_sounds(1.0, gram_share, visit);
            return None;
        }
        // Folding drops marks that change a sound, but only the folded text has the synonyms.
        let is_folded = text.is_ascii() || !schema.synonyms.is_empty();
        self.sounds.code(&if is_folded { String::from_utf8_lossy(text) } else { repaired(field) });
        let share = balance.max(MIN_SOUND_SHARE);
        if text.is_ascii() {
            self.of_sounds(share, gram_share, visit);
            return Some(1.0 - (1.0 - LATIN_WEIGHT) * balance * balance);
        }
        // Spelling gives way as much as the Latin values' sounds do, so that the two keep their proportion.
        self.of_transliteration(text, share, visit);
        self.of_sounds(1.0, gram_share, visit);
        None
    }

    /// The text as it is written, and as the last coding transliterated it. The written form keeps apart
    /// names that only sound alike, as many Chinese ones do.
    fn of_transliteration(&mut self, text: &[u8], share: f32, visit: &mut dyn FnMut(Feature)) {
        let Self { joined, sounds: Sounds { latin, .. } } = self;
        let damping = damping(latin.len());
        Simd::with(|simd| {
            if !text.is_ascii() {
                for_each_token(simd, text, |token| {
                    visit(Feature::code(
                        stable::hash(&text[token]),
                        TOKEN,
                        WRITTEN_WEIGHT * damping,
                    ))
                });
            }
            of_text(joined, simd, latin, latin, share * LATIN_WEIGHT * damping, |feature| {
                visit(Feature { kind: if feature.kind == GRAM { GRAM } else { TOKEN }, ..feature })
            });
        });
    }

    /// The sounds of the last coding, with this share of their weight. They are of the kind of joined
    /// tokens, so that labels can weigh them against spelling.
    ///
    /// Their n-grams are two thirds of all the features. So only a share of them is kept, chosen by hash.
    fn of_sounds(&mut self, share: f32, gram_share: f32, visit: &mut dyn FnMut(Feature)) {
        let Self { joined, sounds } = self;
        let scale = share * damping(sounds.latin.len());
        let is_kept = |gram: u64| f32::from(gram as u8) < 256.0 * gram_share;
        Simd::with(
            #[inline(always)]
            |simd| {
                for (salt, code, weights) in [
                    (1, &sounds.skeleton, SKELETON_WEIGHTS),
                    (2, &sounds.with_vowels, WITH_VOWELS_WEIGHTS),
                ] {
                    let mut add = |hash: u64, weight: f32| {
                        visit(Feature::code(stable::scramble(hash ^ salt), JOINED, weight * scale))
                    };
                    // The sum is the same in any order of the words, as family names need.
                    let mut whole = 0u64;
                    for_each_token(simd, code, |token| {
                        let hash = stable::hash(&code[token]);
                        whole = whole.wrapping_add(hash);
                        add(hash, weights.word);
                    });
                    if !code.is_empty() {
                        add(!whole, weights.whole);
                    }
                    if gram_share == 0.0 {
                        continue;
                    }
                    joined.clear();
                    joined.extend([b"^", &code[..], b"$"].into_iter().flatten());
                    let mut add_kept = |gram: u64, weight: f32| {
                        if is_kept(gram) {
                            add(gram, weight);
                        }
                    };
                    for_each_gram::<3>(simd, joined, |gram, _| add_kept(gram, weights.trigram));
                    for_each_gram::<4>(simd, joined, |gram, _| add_kept(gram, weights.four_gram));
                }
            },
        );
    }
}
