//! The default learner's rollup: clusters the neighbour graph into blocks, and stores them in the
//! round.
//!
//! When all the records are in hand, single records are clustered. Each leaf of the tree is then
//! mapped to the block that holds most of its records, which is where unseen records will go. The
//! leaf's other records are *pinned*: the round stores their fingerprint with their block.
//!
//! From a sample, most records are unseen and pins would not reach them, so whole leaves are
//! clustered.

use super::cluster::Clusters;
use super::graph::{Edge, Graph};
use crate::Row;
use crate::blktree::{Dag, Leaf, PINNED_BY_ID, copy_pin};
use crate::learn::hash_values::HashValues;
use crate::learn::training_set::{ESTIMATED_FILL, TrainingSet};
use crate::learn::tuning::rollup::{LARGE_SETS_PER_BLOCK, LEAF_EDGE_WEIGHT, MIN_EDGE_WEIGHT};
use crate::util::Tally;
use crate::util::parallel::fill_rows;
use crate::util::{Buckets, number_distinct};

/// The sets of records that have one fingerprint. A pin names a fingerprint, so a set moves as one. The
/// exception is a large set's *representative*: one record that is [pinned by its id](copy_pin) as
/// well.
pub(super) struct IdenticalRecords {
    set_of_row: Vec<u32>,
    fingerprints: Vec<u32>,
    sizes: Vec<u32>,
}

impl IdenticalRecords {
    pub(super) fn find(training: &TrainingSet, values: &HashValues) -> Self {
        let of_row: Vec<u32> =
            (0..training.table.len() as u32).map(|row| values.fingerprint(row)).collect();
        let (mut set_of_row, distinct) = number_distinct(&of_row);
        // Sets are renumbered by first row, so that visiting them in order reads the graph in
        // order.
        let (mut numbers, mut fingerprints) = (vec![u32::MAX; distinct.len()], Vec::new());
        for set in &mut set_of_row {
            if numbers[*set as usize] == u32::MAX {
                numbers[*set as usize] = fingerprints.len() as u32;
                fingerprints.push(distinct[*set as usize]);
            }
            *set = numbers[*set as usize];
        }
        Self { sizes: counts(&set_of_row, fingerprints.len()), set_of_row, fingerprints }
    }

    /// Whether some set needs several blocks, which only a second round can connect.
    pub(super) fn exceed(&self, cap: u64) -> bool {
        self.sizes.iter().any(|&size| u64::from(size) > cap)
    }
}

/// Clamps a size to 31 bits. Clustering reads a size for every edge, so narrow ones save cache.
fn narrow(size: u64) -> u32 {
    size.min(i32::MAX as u64) as u32
}

fn counts(set_of: &[u32], sets: usize) -> Vec<u32> {
    let mut counts = vec![0; sets];
    set_of.iter().for_each(|&set| counts[set as usize] += 1);
    counts
}

/// The distinct leaves of a round, and each record's index among them.
pub(super) struct Leaves {
    pub(super) of_row: Vec<u32>,
    pub(super) all: Vec<Leaf>,
}

/// Merges whole leaves, and returns each record's block.
pub(super) fn roll_up_leaves(
    training: &TrainingSet,
    graph: &Graph,
    leaves: &Leaves,
    dag: &mut Dag,
) -> Vec<u32> {
    // One is added, since even a leaf with one sampled record is likely to have more in the whole
    // data.
    let sizes = counts(&leaves.of_row, leaves.all.len())
        .into_iter()
        .map(|count| narrow(training.size(count as usize) + 1));
    let cap = narrow((training.cap() as f64 * ESTIMATED_FILL) as u64);
    let clusters = Clusters::contract(|row| graph.edges(row), &leaves.of_row, sizes.collect(), cap);
    let (block_of_leaf, sizes) = clusters.into_blocks(MIN_EDGE_WEIGHT / training.scale as f32);
    let leaves_in = counts(&block_of_leaf, sizes.len());
    for (&leaf, &block) in leaves.all.iter().zip(&block_of_leaf) {
        if leaves_in[block as usize] > 1 {
            dag.merge(leaf, block);
        }
    }
    leaves.of_row.iter().map(|&leaf| block_of_leaf[leaf as usize]).collect()
}

/// Rolls up the distinct records, adds the merges and pins that give that result, and returns each
/// record's block. The greater the tree's `hedge`, the more its leaves count against the graph.
pub(super) fn roll_up_records(
    training: &TrainingSet,
    graph: &Graph,
    identical: &IdenticalRecords,
    leaves: &Leaves,
    (number, dag): (usize, &mut Dag),
    hedge: f32,
) -> Vec<u32> {
    let cap = narrow(training.cap());
    // The units to cluster are the sets of identical records. A set larger than the cap cannot
    // be pinned to one block, so it follows the tree, and makes one unit for each leaf that it
    // reaches.
    let (mut unit_of_row, mut units) = (identical.set_of_row.clone(), identical.sizes.len());
    let mut fixed_unit = vec![None; leaves.all.len()];
    // A large set would leave no room in its block for its misspellings. So it stays together
    // only in the first round. After that its first row, which has its edges in the graph, is a
    // unit of its own: the representative.
    let set_size = |row: usize| identical.sizes[identical.set_of_row[row] as usize];
    let is_large = |row: usize| number > 0 && set_size(row) > (cap / LARGE_SETS_PER_BLOCK).max(2);
    let rows = 0..leaves.of_row.len();
    let representatives: Vec<usize> =
        rows.filter(|&row| training.originals[row] == row as u32 && is_large(row)).collect();
    for (row, (unit, &leaf)) in unit_of_row.iter_mut().zip(&leaves.of_row).enumerate() {
        if representatives.binary_search(&row).is_ok() {
            *unit = units as u32;
            units += 1;
        } else if identical.sizes[*unit as usize] > cap {
            *unit = *fixed_unit[leaf as usize].get_or_insert_with(|| {
                units += 1;
                units as u32 - 1
            });
        }
    }
    let rows_of_leaf = Buckets::positions(leaves.all.len(), &leaves.of_row);
    let (ring, weight) = (ring_neighbours(&rows_of_leaf, leaves), LEAF_EDGE_WEIGHT * hedge);
    let edges = |row: usize| graph.edges(row).chain(ring[row].map(|to| Edge { to, weight }));
    let clusters = Clusters::contract(edges, &unit_of_row, counts(&unit_of_row, units), cap);
    let (block_of_unit, sizes) = clusters.into_blocks(MIN_EDGE_WEIGHT);
    let block_of_row: Vec<u32> =
        unit_of_row.iter().map(|&unit| block_of_unit[unit as usize]).collect();

    // For each leaf, its block by majority vote, and whether that block has records of other
    // leaves.
    let mut leaf_blocks =
        fill_rows(leaves.all.len(), 1, Tally::<u32>::default, |votes, leaf, leaf_block| {
            let rows = rows_of_leaf.get(leaf);
            votes.reset(rows.len());
            rows.iter().for_each(|&row| *votes.entry(block_of_row[row as usize]) += 1);
            let most =
                votes.entries().iter().max_by_key(|entry| entry.1).map_or(0, |entry| entry.0);
            let block = fixed_unit[leaf].map_or(most, |unit| block_of_unit[unit as usize]);
            leaf_block[0] = (block, votes.get(block) < Some(&sizes[block as usize]));
        });
    // A representative is always pinned, so its block must be named by number.
    representatives.iter().for_each(|&row| leaf_blocks[leaves.of_row[row] as usize].1 = true);
    let merge_leaves = || {
        // A block that lies within one leaf needs no entry, because the leaf's own key names it.
        let shared = leaves.all.iter().zip(&leaf_blocks).filter(|(_, leaf_block)| leaf_block.1);
        shared.for_each(|(&leaf, leaf_block)| dag.merge(leaf, leaf_block.0));
    };
    let pin_records = || {
        let moved = (0..block_of_row.len())
            .filter(|&row| block_of_row[row] != leaf_blocks[leaves.of_row[row] as usize].0);
        let fingerprint = |row: usize| identical.fingerprints[identical.set_of_row[row] as usize];
        let mut pins = Vec::new();
        for row in moved.filter(|row| representatives.binary_search(row).is_err()) {
            let of_others = is_large(row).then(|| copy_pin(fingerprint(row), None::<&Row>));
            pins.push((of_others.unwrap_or(fingerprint(row)), block_of_row[row]));
        }
        for &row in &representatives {
            let own = copy_pin(fingerprint(row), Some(&training.table.row(row)));
            pins.extend([(fingerprint(row), PINNED_BY_ID), (own, block_of_row[row])]);
        }
        pins.into_iter().collect()
    };
    dag.pinned = rayon::join(merge_leaves, pin_records).1;
    block_of_row
}

/// The next and the previous record of each record's leaf, in a ring. Edges along the ring hold a
/// leaf together, with two for each record in place of one for each pair.
fn ring_neighbours(rows_of_leaf: &Buckets<u32>, leaves: &Leaves) -> Vec<[u32; 2]> {
    fill_rows(
        leaves.of_row.len(),
        1,
        || (),
        |(), row, ring| {
            let rows = rows_of_leaf.get(leaves.of_row[row] as usize);
            let at = rows.partition_point(|&other| (other as usize) < row);
            ring[0] = [
                *rows.get(at + 1).unwrap_or(&rows[0]),
                rows[at.checked_sub(1).unwrap_or(rows.len() - 1)],
            ];
        },
    )
}
