//! What labels say, and all that follows from them.

use std::collections::VecDeque;

use ahash::{HashMap, HashSet};
use cblock_core::internal::DisjointSets;
use cblock_core::{Error, Labels, Pair, Result, Table};

/// How many contradictions an error spells out.
const NAMED_CONTRADICTIONS: usize = 5;

/// Labels, closed under transitivity. A *chain* is the records that labelled duplicates join.
#[derive(Debug)]
pub struct Answers {
    /// Chains are numbered by their first rows.
    chain_of: Vec<u32>,
    /// The chains that have a non-duplicate between them, the lower first.
    apart: HashSet<(u32, u32)>,
    /// No two complete chains are one entity.
    complete: HashSet<u32>,
}

impl Answers {
    /// The labels' rows must be below `rows`.
    pub fn new(rows: usize, labels: &Labels) -> Self {
        let mut sets = DisjointSets::new(rows);
        labels.iter().for_each(|(a, b)| _ = sets.join(a as u32, b as u32));
        let (chain_of, _) = sets.into_numbers();
        let ordered =
            |(a, b): (usize, usize)| (chain_of[a].min(chain_of[b]), chain_of[a].max(chain_of[b]));
        let apart = labels.non_duplicates().map(ordered).collect();
        let complete = labels.complete_rows().map(|row| chain_of[row]).collect();
        Self { chain_of, apart, complete }
    }

    pub fn chain(&self, row: usize) -> u32 {
        self.chain_of[row]
    }

    pub fn is_complete(&self, row: usize) -> bool {
        self.complete.contains(&self.chain(row))
    }

    /// Whether a pair is a duplicate, if the labels settle it.
    pub fn verdict(&self, pair: Pair) -> Option<bool> {
        let (a, b) = (self.chain(pair.left()), self.chain(pair.right()));
        let is_settled = a == b
            || self.apart.contains(&(a.min(b), a.max(b)))
            || (self.complete.contains(&a) && self.complete.contains(&b));
        is_settled.then_some(a == b)
    }
}

/// Refuses labels that contradict each other, and names them: a pair of non-duplicates, and the chain
/// of duplicates that joins it.
pub fn check_labels(table: &Table, labels: &Labels) -> Result<()> {
    labels.check_rows(table.len())?;
    let answers = Answers::new(table.len(), labels);
    let is_joined = |&(a, b): &(usize, usize)| answers.chain(a) == answers.chain(b);
    let joined = Vec::from_iter(labels.non_duplicates().filter(is_joined));
    if joined.is_empty() {
        return Ok(());
    }
    let mut duplicates: HashMap<usize, Vec<usize>> = HashMap::default();
    for (row, other) in labels.iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
        duplicates.entry(row).or_default().push(other);
    }
    let name = |row: usize| format!("{:?}", table.schema().name_of(&table.row(row)));
    let named = joined.iter().take(NAMED_CONTRADICTIONS).map(|&(a, b)| {
        let chain = Vec::from_iter(shortest_chain(&duplicates, a, b).into_iter().map(name));
        format!("{}, but {} and {} are marked as different", chain.join(" = "), name(a), name(b))
    });
    let mut causes = Vec::from_iter(named);
    if let more @ 1.. = joined.len() - causes.len() {
        causes.push(format!("and {more} more"));
    }
    Err(Error::Invalid(format!("the labels contradict each other: {}", causes.join("; "))))
}

/// Breadth-first search, between two rows that some chain joins.
fn shortest_chain(duplicates: &HashMap<usize, Vec<usize>>, from: usize, to: usize) -> Vec<usize> {
    let (mut next, mut queue) = (HashMap::from_iter([(to, None)]), VecDeque::from([to]));
    while let Some(row) = queue.pop_front() {
        for &other in &duplicates[&row] {
            next.entry(other).or_insert_with(|| {
                queue.push_back(other);
                Some(row)
            });
        }
    }
    std::iter::successors(Some(from), |row| next[row]).collect()
}
