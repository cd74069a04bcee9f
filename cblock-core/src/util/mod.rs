//! Data structures and helpers that know nothing of records or blocks.

mod atomic_file;
mod buckets;
pub(crate) mod compact_map;
mod disjoint_sets;
mod interrupt;
mod key_map;
mod lists;
pub(crate) mod memory;
pub(crate) mod parallel;
mod random;
pub(crate) mod sampling;
pub(crate) mod stable;
mod tally;

pub use atomic_file::AtomicFile;
pub(crate) use atomic_file::write_atomically;
pub use buckets::Buckets;
pub(crate) use buckets::number_distinct;
pub use disjoint_sets::DisjointSets;
pub use interrupt::Interrupt;
pub(crate) use key_map::KeyMap;
pub(crate) use lists::Lists;
pub(crate) use random::Random;
pub use tally::Tally;
