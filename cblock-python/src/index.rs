//! The index of stored records.

use std::path::PathBuf;
use std::process;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use anyhow::Result;
use arrow_array::{Float64Array, StringArray};
use arrow_schema::DataType;
use cblock_core::internal::{Interrupt, map_pieces};
use cblock_core::{Candidate, OwnedRecord, Record, Table};
use cblock_io::format::{Dialect, Names, Renames};
use cblock_jobs::applying::read_records;
use cblock_jobs::options::SelectionArgs;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use rayon::ThreadPool;

use crate::errors::{Class, exception};
use crate::frame::{ColumnData, Frame, Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::model::Model;
use crate::objects::to_text;
use crate::pairs::{row_numbers, sources as sources_of};
use crate::rows::{Batch, Column, Layout, Rows};
use crate::worker::{pool_builder, run};

/// An insert can be interrupted between two chunks, and holds the lock for one at a time.
const CHUNK_RECORDS: usize = 1 << 15;
/// A search of many records lets an update in after this many.
const SEARCHED_PER_LOCK: usize = 256;
/// Stands for an id or a source that a record to search for lacks.
const UNNAMED: &str = "\u{10ffff}";

/// The pool for single updates. A pool's threads do not survive a fork, so each process makes its
/// own, and rayon's global one is never used.
fn update_pool() -> Result<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match *known {
        Some((owner, pool)) if owner == process::id() => Ok(pool),
        _ => Ok(known.insert((process::id(), Box::leak(pool_builder(0).build()?.into()))).1),
    }
}

/// The lock is only ever waited for without the GIL.
#[pyclass(frozen, module = "cblock._native")]
#[derive(Clone)]
pub struct Index {
    index: Arc<RwLock<cblock_core::Index>>,
    #[pyo3(get)]
    model: Model,
}

impl Index {
    fn loaded(index: cblock_core::Result<cblock_core::Index>) -> PyResult<Self> {
        let index = index.map_err(exception)?;
        Ok(Self { model: Model(index.model().clone().into()), index: Arc::new(index.into()) })
    }

    fn read(&self) -> RwLockReadGuard<'_, cblock_core::Index> {
        self.index.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, cblock_core::Index> {
        self.index.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs core's updates, which may be parallel.
    fn update<T: Send>(&self, work: impl FnOnce(&mut cblock_core::Index) -> T + Send) -> Result<T> {
        let index = &mut *self.write();
        Ok(update_pool()?.install(|| work(index)))
    }

    fn insert_table(&self, table: &Table, threads: usize) -> Result<usize> {
        // These threads cannot be interrupted, so no update is left half done.
        let (pool, mut replaced) = (pool_builder(threads).build()?, 0);
        for chunk in Vec::from_iter(table.rows()).chunks(CHUNK_RECORDS) {
            Interrupt::checkpoint();
            replaced += pool.install(|| self.write().insert_all(chunk))?;
        }
        Ok(replaced)
    }

    /// Reads a dictionary as a frame of one row. The columns that it lacks are missing values.
    fn record(&self, values: &Bound<PyDict>) -> PyResult<OwnedRecord> {
        let (py, schema) = (values.py(), self.model.0.schema());
        let dialect = Dialect::of(schema).map_err(exception)?;
        let (keys, renames) =
            (values.keys().extract::<Vec<String>>()?, Renames::of(&dialect.renames));
        let given = Names::of(renames.apply_to_all(&keys));
        let naming = || ids::id_name(schema).into_iter().chain(schema.source_column());
        let fields = || schema.columns().iter().map(|column| column.name());
        let known = Names::of(fields().chain(naming()).chain(dialect.header.iter().map(|n| &**n)));
        // As in a frame, other columns are ignored. But beside an absent one, a name may be misspelled.
        if fields().any(|name| given.find(name).is_none())
            && let Some(unknown) = given.list().iter().find(|name| known.find(name).is_none())
        {
            schema.position(unknown).map_err(exception)?;
        }
        let cell = |value| PyList::new(py, [value]).map(ColumnData::Objects);
        let mut columns = Vec::new();
        for (key, value) in keys.iter().zip(values.values()) {
            columns.push((key.clone(), cell(value)?));
        }
        for (name, filler) in fields().map(|name| (name, "")).chain(naming().map(|n| (n, UNNAMED)))
        {
            if given.find(name).is_none() {
                columns.push((name.into(), cell(filler.into_pyobject(py)?.into_any())?));
            }
        }
        let frame = Frame::of_columns("record".into(), columns, Default::default())?;
        let table = frame.input().read_as(schema).map_err(exception)?;
        let row = table.row(0);
        let id = if ids::id_name(schema).is_some() { row.id() } else { UNNAMED };
        let [id, source] = [id, row.source()].map(|name| if name == UNNAMED { "" } else { name });
        Ok(OwnedRecord::new(id, row.fields()).with_source(source))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn new(model: Model) -> Self {
        Self { index: Arc::new(cblock_core::Index::new(model.0.clone()).into()), model }
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        Self::loaded(py.detach(|| cblock_core::Index::load(path)))
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        Self::loaded(py.detach(|| cblock_core::Index::from_bytes(bytes)))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.read().save(path)).map_err(exception)
    }

    fn to_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        py.detach(|| self.read().to_bytes()).map_err(exception)
    }

    fn __len__(&self, py: Python) -> usize {
        py.detach(|| self.read().len())
    }

    fn should_relearn(&self, py: Python) -> bool {
        py.detach(|| self.read().should_relearn())
    }

    fn contains(&self, id: &Bound<PyAny>, source: &str) -> PyResult<bool> {
        let text = to_text("id", id)?;
        Ok(id.py().detach(|| self.read().contains_from(source, &text)))
    }

    fn remove(&self, id: &Bound<PyAny>, source: &str) -> PyResult<bool> {
        let text = to_text("id", id)?;
        id.py().detach(|| self.update(|index| index.remove_from(source, &text))).map_err(exception)
    }

    fn insert(&self, values: &Bound<PyDict>) -> PyResult<bool> {
        let record = self.record(values)?;
        if record.id().is_empty() {
            let name = ids::id_name(self.model.0.schema());
            return Err(Class::Id.raise(match name {
                Some(name) => format!("the record has no id; give it the key {name:?}"),
                None => {
                    "the model takes row numbers as ids, so a single record can have none".into()
                }
            }));
        }
        let inserted = values.py().detach(|| self.update(|index| index.try_insert(&record)));
        inserted.map_err(exception)?.map_err(exception)
    }

    fn insert_all(&self, sources: Vec<Source>, keywords: Keywords) -> PyResult<usize> {
        let records = Records { sources, options: keywords.reading()? };
        let (this, threads) = (self.clone(), keywords.threads()?);
        let replaced = run(&keywords, move |monitor| {
            let table = read_records(&records.input(), &this.model.0, monitor)?;
            if is_numbered(&table, &records) && !this.read().is_empty() {
                return Ok(None);
            }
            let _stage = monitor.stage("indexing");
            this.insert_table(&table, threads).map(Some)
        })?;
        let cause = "the ids are row numbers, so these records would replace those in the index";
        replaced.ok_or_else(|| Class::Id.raise(format!("{cause}; give them a column of ids")))
    }

    fn search(
        &self,
        values: &Bound<PyDict>,
        keywords: Keywords,
    ) -> PyResult<Vec<(String, f64, Option<String>)>> {
        let (record, search) = (self.record(values)?, Search::new(&keywords)?);
        let found = values.py().detach(|| search.run(&self.read(), &record));
        let source = |source: String| Some(source).filter(|source| !source.is_empty());
        Ok(found.into_iter().map(|own| (own.id, own.score.value(), source(own.source))).collect())
    }

    fn search_all(&self, sources: Vec<Source>, keywords: Keywords) -> PyResult<Rows> {
        let records = Records { sources, options: keywords.reading()? };
        let (this, search) = (self.clone(), Search::new(&keywords)?);
        run(&keywords, move |monitor| {
            let table = read_records(&records.input(), &this.model.0, monitor)?;
            let (_stage, is_numbered) = (monitor.stage("searching"), is_numbered(&table, &records));
            let mut columns = vec![
                ("left".into(), Column::LookedUp(ids::of(&table, &records)?)),
                ("right".into(), Column::Values(DataType::Utf8)),
                ("score".into(), Column::Values(DataType::Float64)),
            ];
            if table.schema().source_column().is_some() {
                columns.push(("left_source".into(), Column::LookedUp(sources_of(&table))));
                columns.push(("right_source".into(), Column::Values(DataType::Utf8)));
            }
            let batches = map_pieces(table.len(), SEARCHED_PER_LOCK, |rows| {
                let (index, mut found) = (this.read(), Vec::new());
                for (at, row) in rows.map(|at| (at, table.row(at))) {
                    // A row number does not name the stored record that has the same.
                    let record =
                        OwnedRecord::new(if is_numbered { "" } else { row.id() }, row.fields());
                    let own = search.run(&index, &record.with_source(row.source()));
                    found.extend(own.into_iter().map(|candidate| (at, candidate)));
                }
                batch_of(&found, columns.len())
            });
            Ok(Rows { layout: Layout::new(columns), batches })
        })
    }
}

/// Whether the table's ids are its row numbers.
fn is_numbered(table: &Table, records: &Records) -> bool {
    table.schema().id_column().is_none()
        && ids::id_columns(table.schema(), records).is_none()
        && table.rows().next().is_some_and(|first| first.id() == "1")
}

/// The first columns of the result of `search_all`, for some rows with a candidate each.
fn batch_of(found: &[(usize, Candidate)], width: usize) -> Batch {
    let rows = row_numbers(found.iter().map(|own| own.0));
    let texts = |text: fn(&Candidate) -> &String| {
        Arc::new(StringArray::from_iter_values(found.iter().map(|own| text(&own.1))))
    };
    let scores =
        Arc::new(Float64Array::from_iter_values(found.iter().map(|own| own.1.score.value())));
    let mut batch: Batch =
        vec![rows.clone(), texts(|own| &own.id), scores, rows, texts(|own| &own.source)];
    batch.truncate(width);
    batch
}

/// What a search asks for.
struct Search {
    k: usize,
    selection: SelectionArgs,
}

impl Search {
    fn new(keywords: &Keywords) -> PyResult<Self> {
        let k = keywords.positive("top_k")?;
        let k = k.ok_or_else(|| Class::Option.raise("top_k must be a whole number, not None"))?;
        Ok(Self { k: k.get(), selection: keywords.parse()? })
    }

    fn run(&self, index: &cblock_core::Index, record: &OwnedRecord) -> Vec<Candidate> {
        let k = self.k.min(index.len());
        let mut found = match self.selection.expand {
            true => index.search_expanded(record, k),
            false => index.search(record, k),
        };
        found.retain(|candidate| candidate.score >= self.selection.min_score.unwrap_or_default());
        found
    }
}
