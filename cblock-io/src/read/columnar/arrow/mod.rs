//! Reads Arrow's record batches, from memory or from an IPC file.

mod ipc;
mod leaves;

use std::fs::File;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{ArrowError, SchemaRef};

use self::leaves::ReadLeaf;
use super::text::Meaning;
use super::{Columnar, Rows, Visit};
use crate::error::{Error, Result, ensure};
use crate::read::guard::{damaged, guarded};

const FORMAT: &str = "Arrow IPC";

type BatchIterator = Box<dyn Iterator<Item = Result<RecordBatch, ArrowError>>>;

/// Record batches in memory.
#[derive(Clone, Debug)]
pub struct Batches {
    pub schema: SchemaRef,
    pub batches: Arc<[RecordBatch]>,
}

pub struct ArrowTable {
    schema: SchemaRef,
    leaves: Vec<(String, Meaning)>,
    row_count: u64,
    open: Box<dyn Fn() -> Result<BatchIterator>>,
}

impl ArrowTable {
    pub fn of_batches(Batches { schema, batches }: Batches) -> Result<Self> {
        let types = |schema: &SchemaRef| {
            Vec::from_iter(schema.fields().iter().map(|field| field.data_type().clone()))
        };
        let are_alike = batches.iter().all(|batch| types(batch.schema_ref()) == types(&schema));
        ensure!(are_alike, Malformed, "a record batch has other columns than its schema");
        let row_count = batches.iter().map(|batch| batch.num_rows() as u64).sum();
        let open = Box::new(move || {
            let batches = batches.clone();
            Ok(Box::new((0..batches.len()).map(move |at| Ok(batches[at].clone()))) as _)
        });
        Ok(Self { leaves: leaves::of_schema(&schema)?, schema, row_count, open })
    }

    pub fn of_file(file: File) -> Result<Self> {
        let row_count = ipc::check(&file)?;
        let (schema, _) = ipc::open(&file)?;
        let open = Box::new(move || Ok(ipc::open(&file)?.1));
        Ok(Self { leaves: leaves::of_schema(&schema)?, schema, row_count, open })
    }
}

/// The leaves of the Arrow schema that pandas and Polars store in Parquet, in Base64.
#[cfg(feature = "parquet")]
pub fn stored_leaves(encoded: &str) -> Option<Vec<(String, Meaning)>> {
    use base64::prelude::{BASE64_STANDARD, Engine};

    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let schema = guarded(FORMAT, || arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes));
    leaves::of_schema(&schema.ok()?.ok()?).ok()
}

impl Columnar for ArrowTable {
    fn leaves(&self) -> Vec<(String, Meaning)> {
        self.leaves.clone()
    }

    fn row_count(&self) -> u64 {
        self.row_count
    }

    fn pandas_metadata(&self) -> Option<&str> {
        self.schema.metadata().get("pandas").map(String::as_str)
    }

    fn rows(&self, wanted: Vec<usize>) -> Result<Box<dyn Rows>> {
        Ok(Box::new(ArrowRows { batches: (self.open)()?, wanted, leaves: Vec::new(), rows: 0..0 }))
    }
}

struct ArrowRows {
    batches: BatchIterator,
    wanted: Vec<usize>,
    /// All the leaves of the current batch, and its rows that are still to be read.
    leaves: Vec<ReadLeaf>,
    rows: std::ops::Range<usize>,
}

impl Rows for ArrowRows {
    fn next(&mut self, visit: &mut Visit) -> Result<bool> {
        while self.rows.is_empty() {
            self.leaves.clear();
            let next = guarded(FORMAT, || self.batches.next())?;
            let Some(batch) = next.transpose()? else { return Ok(false) };
            self.leaves = batch.columns().iter().flat_map(leaves::of_array).collect();
            self.rows = 0..batch.num_rows();
        }
        for (at, &leaf) in self.wanted.iter().enumerate() {
            self.leaves[leaf](self.rows.start, &mut |value| visit(at, value))?;
        }
        self.rows.start += 1;
        Ok(true)
    }
}

#[doc(hidden)]
impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        damaged(FORMAT, error)
    }
}
