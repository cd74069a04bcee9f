//! The pairs of identical records, which the search knows only by the first of them.

use rayon::prelude::*;

use crate::Score;
use crate::apply::top_k::{PartnerLists, by_name};
use crate::learn::training_set::TrainingSet;
use crate::search::{Collection, Corpus};

/// Offers each record the copies of itself and of its partners. They all tie, and ties go by name,
/// so only the first `k` of each could be kept.
pub(super) fn add_to(
    partners: &PartnerLists,
    training: &TrainingSet,
    index: &Collection,
    k: usize,
) {
    let (table, originals) = (&*training.table, &training.originals);
    let mut has_copies = vec![false; table.len()];
    for (row, &original) in originals.iter().enumerate() {
        has_copies[original as usize] |= original as usize != row;
    }
    let original = |row: &u32| originals[*row as usize];
    let mut copies =
        Vec::from_iter((0..table.len() as u32).filter(|row| has_copies[original(row) as usize]));
    copies.par_sort_unstable_by(|a, b| {
        original(a).cmp(&original(b)).then_with(|| by_name(table, *a, *b))
    });
    let copies_of = |row: &u32| {
        let start = copies.partition_point(|copy| original(copy) < *row);
        &copies[start..copies.partition_point(|copy| original(copy) <= *row)]
    };
    let may_pair_copies = !training.schema.is_linkage();
    // A list is changed only for its own row or that row's original, after it has been read.
    (0..index.docs() as u32).into_par_iter().for_each(|doc| {
        let row = index.row(doc);
        let mut found = Vec::from_iter(partners.of_row(row as usize).iter().map(|p| (p.0, *p.1)));
        if !has_copies[row as usize] {
            found.retain(|partner| has_copies[partner.1 as usize]);
        } else if may_pair_copies {
            // Only a record with no values has no norm, and that scores 0 with anything.
            found.push((if index.vector(doc).1 < 1.0 { Score::ONE } else { Score(0) }, row));
        }
        let all = |row| if has_copies[row as usize] { copies_of(&row) } else { &[] };
        for (score, partner) in found {
            let (own, theirs) = (all(row), all(partner));
            let own = if own.is_empty() { &[row] } else { own };
            let theirs = if theirs.is_empty() { &[partner] } else { theirs };
            for &copy in own {
                for &other in theirs.iter().filter(|&&other| other != copy).take(k) {
                    partners.offer_to(copy as usize, other, score);
                }
            }
        }
    });
}
