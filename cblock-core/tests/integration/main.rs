//! The library, through its public API.

mod api;
mod common;
mod compatibility;
mod groups;
mod hash_functions;
mod index;
mod index_file;
mod index_updates;
mod learning;
mod model_file;
mod paper_algorithms;
mod promises;
mod stated;
