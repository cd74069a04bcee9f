//! Names for entities that last from one run to the next.

use std::cmp::Reverse;

use ahash::{HashMap, HashSet};
use cblock_core::{Record, Table};
use xxhash_rust::xxh3::Xxh3;

use crate::Entities;

/// The id of each entity.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct EntityIds {
    /// Empty in a first run, whose ids follow from the entities' numbers.
    ids: Vec<String>,
    kept: usize,
}

impl EntityIds {
    /// The ids of a first run: `e1`, `e2` and so on.
    pub fn first() -> Self {
        Self::default()
    }

    /// The ids that follow an earlier result. That gives each of its records' entity ids, with the record's
    /// row in this table unless it was deleted.
    ///
    /// An id goes to the entity that has the most of its records. If several ids would go to one entity, the
    /// one with the most records there wins. The others go to their next choices, or end. Ties go to the
    /// shorter and then the lower id, and to the entity with the first row.
    ///
    /// An entity that gets no id is named by a 64-bit hash of its first record and of the earlier result.
    /// So it takes no id that has ended, though no list of those is kept.
    pub fn following<'a>(
        table: &Table,
        entities: &Entities,
        previous: impl IntoIterator<Item = (Option<usize>, &'a str)>,
    ) -> Self {
        let (mut overlaps, mut used) = (HashMap::<_, usize>::default(), HashSet::default());
        let mut digest = 0_u64;
        for (row, id) in previous {
            row.into_iter()
                .for_each(|row| *overlaps.entry((id, entities.of(row))).or_default() += 1);
            digest = digest.wrapping_add(hash(0, [id]));
            used.insert(id);
        }
        let mut overlaps = Vec::from_iter(overlaps);
        overlaps
            .sort_unstable_by_key(|&((id, entity), count)| (Reverse(count), id.len(), id, entity));
        let (mut ids, mut given) = (vec![String::new(); entities.len()], HashSet::default());
        for ((id, entity), _) in overlaps {
            if ids[entity].is_empty() && given.insert(id) {
                ids[entity] = id.into();
            }
        }
        let mut made = HashSet::default();
        for (row, record) in table.rows().enumerate() {
            let (id, mut seed) = (&mut ids[entities.of(row)], digest);
            while id.is_empty() {
                seed =
                    hash(seed, [record.source(), record.id()].into_iter().chain(record.fields()));
                let fresh = format!("e{seed:016x}");
                if !used.contains(&*fresh) && made.insert(seed) {
                    *id = fresh;
                }
            }
        }
        Self { ids, kept: given.len() }
    }

    /// The id of an entity, by its number.
    pub fn of(&self, entity: usize) -> String {
        self.ids.get(entity).cloned().unwrap_or_else(|| format!("e{}", entity + 1))
    }

    /// How many entities have an earlier id.
    pub fn kept(&self) -> usize {
        self.kept
    }
}

fn hash<'a>(seed: u64, texts: impl IntoIterator<Item = &'a str>) -> u64 {
    let mut hasher = Xxh3::with_seed(seed);
    for text in texts {
        hasher.update(text.as_bytes());
        // No UTF-8 text has this byte.
        hasher.update(&[0xff]);
    }
    hasher.digest()
}
