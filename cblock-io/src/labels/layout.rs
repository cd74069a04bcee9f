//! Tells pairs from clusters, and finds the columns that hold them.

use crate::error::{Result, bail};
use ahash::{HashMap, HashSet};
use cblock_core::Column;

use super::file::LabelFile;
use super::ids::Ids;
use super::verdict::{Verdict, VerdictColumn};

pub const CLUSTER_WORDS: [&str; 5] = ["cluster", "entity", "group", "component", "canonical"];
const SIDE_WORDS: [[&str; 2]; 8] = [
    ["left", "right"],
    ["first", "second"],
    ["source", "target"],
    ["from", "to"],
    ["l", "r"],
    ["a", "b"],
    ["1", "2"],
    ["x", "y"],
];
const HEADER_ADVICE: &str = "give the file the header left,right or id,cluster";

pub enum LabelLayout {
    /// `verdict` is a column that says whether each pair is a duplicate.
    Pairs {
        columns: [usize; 2],
        verdict: Option<VerdictColumn>,
    },
    Clusters {
        id: usize,
        cluster: usize,
        source: Option<usize>,
    },
}

impl LabelLayout {
    pub fn of(file: &LabelFile, ids: &Ids) -> Result<Self> {
        let all = file.filled_columns();
        let named_sides = find_sides(file, ids, &all);
        if named_sides.is_none()
            && let Some(clusters) = named_clusters(file, ids, &all)
        {
            return Ok(clusters);
        }
        let columns = match (named_sides, &all[..]) {
            (Some(columns), _) => columns,
            (None, &[first, second]) => return by_content(file, ids, [first, second]),
            _ => id_columns(file, ids, &all)?,
        };
        Ok(Self::Pairs { columns, verdict: VerdictColumn::find(file, columns)? })
    }
}

/// Two columns named as the sides of a pair, such as `id_l` and `id_r`. The left comes first.
fn find_sides(file: &LabelFile, ids: &Ids, all: &[usize]) -> Option<[usize; 2]> {
    let keys: Vec<_> = all.iter().take(100).map(|&column| (column, file.key(column))).collect();
    let pairs = keys.iter().flat_map(|a| keys.iter().map(move |b| (a, b)));
    let mut sides = pairs.filter(|((a, left), (b, right))| {
        are_sides(left, right) || (a < b && ids.are_sources(&[left.clone(), right.clone()]))
    });
    let has_ids = |column: usize| all.len() == 2 || share_of_ids(file, ids, column) >= 0.5;
    sides.find(|(a, b)| has_ids(a.0) && has_ids(b.0)).map(|(a, b)| [a.0, b.0])
}

/// Whether two columns' keys are the same but for words such as left and right.
pub fn are_sides(left: &str, right: &str) -> bool {
    SIDE_WORDS.iter().any(|[l, r]| {
        let same = |x: Option<&str>, y: Option<&str>| x.is_some() && x == y;
        same(left.strip_prefix(l), right.strip_prefix(r))
            || same(left.strip_suffix(l), right.strip_suffix(r))
    })
}

fn named_clusters(file: &LabelFile, ids: &Ids, all: &[usize]) -> Option<LabelLayout> {
    let schema = ids.table().schema();
    let named = |name: &str| {
        let key = Column::name_key(name);
        all.iter().copied().find(|&column| file.key(column) == key)
    };
    let id = schema.id_column().and_then(named).or_else(|| named("id"));
    let others = || all.iter().copied().filter(|&column| Some(column) != id);
    let cluster = CLUSTER_WORDS.iter().find_map(|w| others().find(|&c| file.key(c).contains(w)))?;
    let mut rest = others().filter(|&column| column != cluster);
    let id = id.or_else(|| rest.find(|&c| all.len() == 2 || share_of_ids(file, ids, c) >= 0.5))?;
    Some(LabelLayout::Clusters { id, cluster, source: schema.source_column().and_then(named) })
}

fn share_of_ids(file: &LabelFile, ids: &Ids, column: usize) -> f64 {
    file.column(column).filter(|cell| ids.has(cell)).count() as f64 / file.len() as f64
}

fn id_columns(file: &LabelFile, ids: &Ids, all: &[usize]) -> Result<[usize; 2]> {
    let mut found: Vec<_> =
        all.iter().copied().filter(|&column| share_of_ids(file, ids, column) >= 0.5).collect();
    if found.len() > 2 {
        found.retain(|&column| !file.column(column).all(|cell| Verdict::parse(cell).is_some()));
    }
    match found[..] {
        [left, right] => Ok([left, right]),
        _ => {
            bail!(
                Ambiguous,
                "{} of its {} columns hold ids, not two; {HEADER_ADVICE}",
                found.len(),
                all.len()
            )
        }
    }
}

/// Two columns whose names do not tell. Cluster numbers may happen to be ids as well.
fn by_content(file: &LabelFile, ids: &Ids, columns: [usize; 2]) -> Result<LabelLayout> {
    let shares = columns.map(|column| share_of_ids(file, ids, column));
    let [id, cluster] = if shares[0] < 0.5 { [columns[1], columns[0]] } else { columns };
    let members: HashSet<_> = file.column(id).collect();
    let mut sizes: HashMap<&str, usize> = HashMap::default();
    file.column(cluster).for_each(|name| *sizes.entry(name).or_default() += 1);
    let pairs = LabelLayout::Pairs { columns, verdict: VerdictColumn::find(file, columns)? };
    // Clusters list each record once, and some cluster twice.
    if members.len() < file.len() || sizes.len() == file.len() {
        return Ok(pairs);
    }
    let table = ids.table();
    let is_own_cluster = |row: usize| file.cell(row, id) == file.cell(row, cluster);
    let are_clusters = shares[0].min(shares[1]) < 0.5
        || file.len() as u64 == ids.total_records
        || (!table.schema().has_qualified_ids() && (0..file.len()).any(is_own_cluster));
    if are_clusters {
        file.note(format_args!("read as ids and their clusters; if not, {HEADER_ADVICE}"));
        return Ok(LabelLayout::Clusters { id, cluster, source: None });
    }
    let numbers: Option<Vec<usize>> = sizes.keys().map(|name| name.parse().ok()).collect();
    let Some(numbers) = numbers else { return Ok(pairs) };
    let are_counted_off = numbers.iter().all(|&number| number <= numbers.len());
    if are_counted_off && sizes.values().filter(|&&size| size > 1).count() * 2 >= sizes.len() {
        bail!(Ambiguous, "the second column may hold ids or cluster numbers; {HEADER_ADVICE}");
    }
    file.note(format_args!("read as pairs of ids; if not, {HEADER_ADVICE}"));
    Ok(pairs)
}
