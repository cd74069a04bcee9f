//! A round as a model file has it. The first format had only trees, so a MinHash round is stored as
//! a tree of one node.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::blktree::{BlkTree, Dag, MinHashRound, Node, Round, Split};
use crate::min_hash::MinHashRule;
use crate::util::compact_map::CompactMap;

#[derive(Serialize, Deserialize)]
enum StoredSplit {
    /// A `SmallVec` would allocate whatever length a damaged file states.
    Hashes(Vec<usize>),
    Ids {
        salt: u64,
        cuts: Vec<u64>,
        part_size: u64,
    },
    MinHash(MinHashRule),
}

/// The nodes, the stop size, the pins and the spare hash functions. `M` is a map or a reference to one.
type Stored<M> = (Vec<StoredNode<M>>, u64, M, Vec<usize>);
/// The split, the size, the label, the children and the leaves that were rolled up.
type StoredNode<M> = (StoredSplit, u64, String, M, M);

impl Serialize for Round {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let none = &CompactMap::default();
        let stored: Stored<&CompactMap> = match self {
            Self::MinHash(MinHashRound { rule, records, cap }) => {
                let root = (StoredSplit::MinHash(rule.clone()), *records, "".into(), none, none);
                (vec![root], *cap, none, Vec::new())
            }
            Self::Tree(BlkTree { nodes, stop_size, spare_hashes, dag }) => {
                let nodes = nodes.iter().zip(&dag.merged).map(|(node, merged)| {
                    let split = match node.split.clone() {
                        Split::Hashes(functions) => StoredSplit::Hashes(functions.into_vec()),
                        Split::Ids { salt, cuts, part_size } => {
                            StoredSplit::Ids { salt, cuts, part_size }
                        }
                    };
                    (split, node.size, node.label.clone(), &node.children, merged)
                });
                (nodes.collect(), *stop_size, &dag.pinned, spare_hashes.clone())
            }
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Round {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (stored, stop_size, pinned, spare_hashes) =
            Stored::<CompactMap>::deserialize(deserializer)?;
        let (is_alone, mut nodes) = (stored.len() == 1, Vec::new());
        let mut dag = Dag { merged: Vec::new(), pinned };
        for (split, size, label, children, merged) in stored {
            let split = match split {
                StoredSplit::Hashes(functions) => Split::Hashes(functions.as_slice().into()),
                StoredSplit::Ids { salt, cuts, part_size } => Split::Ids { salt, cuts, part_size },
                StoredSplit::MinHash(rule) if is_alone => {
                    return Ok(Self::MinHash(MinHashRound { rule, records: size, cap: stop_size }));
                }
                StoredSplit::MinHash(_) => {
                    return Err(D::Error::custom("a MinHash node is not alone in its round"));
                }
            };
            nodes.push(Node { split, size, label, children });
            dag.merged.push(merged);
        }
        Ok(Self::Tree(BlkTree { nodes, stop_size, spare_hashes, dag }))
    }
}
