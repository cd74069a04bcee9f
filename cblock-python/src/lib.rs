//! `cblock._native`, which the Python package in `python/cblock` wraps.
//!
//! It converts keywords, frames and errors, and leaves the work to `cblock-jobs`.

mod arrow_stream;
mod errors;
mod frame;
mod ids;
mod index;
mod keywords;
mod memory;
mod model;
mod objects;
mod pairs;
mod resolving;
mod rows;
mod spark;
mod spark_engine;
mod spark_task;
mod worker;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        frame::Frame,
        index::Index,
        model::{Model, learn},
        pairs::{pair_stream, pairs},
        resolving::{evaluate_entities, questions, resolve},
        rows::{RowStream, Rows},
        spark::{SparkPlan, check_learning, mentioned_ids, sample_priorities},
        spark_task::SparkTask,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The panic hook belongs to this module's own copy of Rust's standard library.
    #[pymodule_init]
    fn init(_module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        cblock_io::internal::silence_guarded_panics();
        Ok(())
    }

    /// Finds a column as cblock does: whatever its case and punctuation.
    #[pyo3::pyfunction]
    fn find_column(names: Vec<String>, name: &str) -> Option<usize> {
        cblock_io::format::Names::of(names).find(name)
    }
}
