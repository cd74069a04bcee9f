//! Made-up people with known duplicates, for examples, tests and benchmarks.
//!
//! They are as awkward as real records: names and places follow Zipf's law, values are missing or
//! left at a default, and duplicates have typing errors, swapped names and new addresses.
//! The records for a seed may change between releases.

use crate::util::{Random, stable};
use crate::{Labels, OwnedRecord, Record, Schema, Table};

const SYLLABLES: [&str; 48] = [
    "al", "an", "ar", "ba", "bel", "ber", "bro", "ca", "chi", "da", "den", "do", "el", "en", "fa",
    "fer", "ga", "gor", "ha", "hol", "is", "ja", "jo", "ka", "kin", "la", "len", "li", "ma", "mer",
    "mi", "mor", "na", "nor", "ol", "pa", "per", "ra", "ri", "ros", "sa", "son", "sti", "ta",
    "ton", "va", "wil", "zé",
];
const STREET_KINDS: [(&str, &str); 4] =
    [("Street", "St"), ("Road", "Rd"), ("Avenue", "Ave"), ("Lane", "Ln")];
const DEFAULT_DATE: &str = "1900-01-01";
const DEFAULT_PHONE: &str = "000-000-0000";

/// A shuffled set of records, each made when it is asked for.
#[derive(Clone, Debug)]
pub struct People {
    seed: u64,
    /// Each row's person, and which of that person's records it is.
    rows: Vec<(u32, u8)>,
}

impl People {
    /// The columns of each record.
    pub const COLUMNS: &[&str] =
        &["first_name", "last_name", "born", "street", "city", "postcode", "phone"];

    /// This many records. About a third of the people have more than one.
    pub fn new(records: u32, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut rows = Vec::with_capacity(records as usize);
        let (mut person, mut copy) = (0, 0);
        for _ in 0..records {
            rows.push((person, copy));
            (person, copy) =
                if copy < 20 && random.chance(35) { (person, copy + 1) } else { (person + 1, 0) };
        }
        (1..rows.len()).rev().for_each(|row| rows.swap(row, random.below(row + 1)));
        Self { seed, rows }
    }

    /// The records, with ids `p1`, `p2` and so on.
    pub fn records(&self) -> impl ExactSizeIterator<Item = OwnedRecord> {
        self.rows.iter().enumerate().map(|(row, &(person, copy))| {
            let seed = stable::mix(self.seed, u64::from(person) + 1);
            let mut fields = invent(&mut Random::new(seed));
            let mut random = Random::after(stable::mix(seed, copy.into()), 1 << 32);
            if copy > 0 {
                corrupt(&mut fields, &mut random);
            }
            leave_gaps(&mut fields, &mut random);
            OwnedRecord::new(format!("p{}", row + 1), fields)
        })
    }

    /// The records as a table.
    pub fn table(&self) -> Table {
        let mut table = Table::new(Schema::new(Self::COLUMNS.iter().copied()).with_id_column("id"));
        for record in self.records() {
            // The ids are distinct and the fields are the schema's, so this cannot fail.
            let _ = table
                .push(record.id(), (0..Self::COLUMNS.len()).map(|column| record.field(column)));
        }
        table
    }

    /// Every pair of duplicates.
    pub fn labels(&self) -> Labels {
        let mut rows: Vec<_> =
            self.rows.iter().zip(0..).map(|(&(person, _), row)| (person, row)).collect();
        rows.sort_unstable();
        Labels::from_rows(rows.chunk_by(|a, b| a.0 == b.0).flat_map(|copies| {
            (0..copies.len())
                .flat_map(move |i| copies[..i].iter().map(move |other| (other.1, copies[i].1)))
        }))
    }
}

impl Random {
    fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    /// A rank below `ranks`, with a chance in proportion to 1 / (rank + 10).
    fn zipf(&mut self, ranks: u32) -> u64 {
        (10.0 * libm::pow(1.0 + f64::from(ranks) / 10.0, self.unit()) - 10.0) as u64
    }
}

/// The word of a rank in one of several lists.
fn word(list: u64, rank: u64) -> String {
    let mut random = Random::new(stable::mix(list, rank));
    let syllables = 2 + usize::from(rank > 300) + usize::from(random.chance(25));
    let word: String = (0..syllables).map(|_| SYLLABLES[random.below(SYLLABLES.len())]).collect();
    word[..1].to_uppercase() + &word[1..]
}

fn street(random: &mut Random) -> String {
    format!(
        "{} {} {}",
        1 + random.zipf(999),
        word(3, random.zipf(50_000)),
        STREET_KINDS[random.below(4)].0
    )
}

fn phone(random: &mut Random) -> String {
    format!("{}-{:03}-{:04}", 200 + random.zipf(700), random.below(1000), random.below(10_000))
}

fn invent(random: &mut Random) -> [String; 7] {
    let city = random.zipf(4000);
    [
        word(1, random.zipf(5000)),
        word(2, random.zipf(200_000)),
        format!(
            "{}-{:02}-{:02}",
            1930 + random.below(76),
            1 + random.below(12),
            1 + random.below(28)
        ),
        street(random),
        word(4, city),
        (10_000 + city * 20 + random.below(20) as u64).to_string(),
        phone(random),
    ]
}

fn corrupt(fields: &mut [String; 7], random: &mut Random) {
    for _ in 0..1 + random.below(4) {
        match random.below(12) {
            0 => fields.swap(0, 1),
            1 => fields[0] = fields[0].chars().take(1).chain(['.']).collect(),
            2 => fields[3] = street(random),
            3 => {
                fields[3] = STREET_KINDS
                    .iter()
                    .fold(fields[3].clone(), |s, (long, short)| s.replace(long, short))
            }
            4 => fields[6] = phone(random),
            5 => fields[1] = fields[1].to_uppercase(),
            _ => mistype(&mut fields[random.below(7)], random),
        }
    }
}

fn mistype(field: &mut String, random: &mut Random) {
    let mut characters: Vec<char> = field.chars().collect();
    let at = random.below(characters.len().max(1));
    match (characters.get(at), random.below(3)) {
        (Some(digit), _) if digit.is_ascii_digit() => {
            characters[at] = char::from(b'0' + random.below(10) as u8)
        }
        (Some(letter), 0) if letter.is_alphabetic() => drop(characters.remove(at)),
        (Some(letter), 1) if letter.is_alphabetic() && at > 0 => characters.swap(at - 1, at),
        (Some(letter), _) if letter.is_alphabetic() => {
            characters[at] = char::from(b'a' + random.below(26) as u8)
        }
        _ => {}
    }
    *field = characters.into_iter().collect();
}

fn leave_gaps(fields: &mut [String; 7], random: &mut Random) {
    for (column, percent, filler) in [
        (2, 5, DEFAULT_DATE),
        (2, 8, ""),
        (3, 8, ""),
        (5, 10, ""),
        (6, 5, DEFAULT_PHONE),
        (6, 30, ""),
    ] {
        if random.chance(percent) {
            fields[column] = filler.into();
        }
    }
}
