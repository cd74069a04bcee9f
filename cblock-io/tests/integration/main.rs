//! Files as people and programs write them, seen as `cblock clean` would write them back.

#![cfg(all(feature = "arrow", feature = "parquet", feature = "workbooks"))]

mod binary_workbooks;
mod columnar;
mod common;
mod dialects;
mod nested;
mod one_reader;
mod packed;
mod text;
mod workbooks;
mod written;
