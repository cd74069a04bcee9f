//! Made-up values that depend only on their arguments.

/// A number below `limit` that depends only on these two: SplitMix64's finaliser.
pub fn draw(a: u64, b: u64, limit: u64) -> u64 {
    let mut x = (a << 20 | b).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    (x ^ x >> 31) % limit
}

/// One of `choices` made-up words of a list.
pub fn word(entity: u64, list: u64, choices: u64) -> String {
    let (choice, letter) = (draw(entity, list, choices), |letters: &str, at: u64| {
        letters.chars().nth(at as usize).unwrap()
    });
    let syllable = |at: u64| {
        [
            letter("bdfgklmnprstz", draw(choice, list * 9 + at, 13)),
            letter("aeiou", draw(choice, list * 9 + at + 4, 5)),
        ]
    };
    (0..3).flat_map(syllable).collect()
}
