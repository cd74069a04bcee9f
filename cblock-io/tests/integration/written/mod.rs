//! Writes the files that tests read. The command line's tests use them too.

pub mod columnar;
pub mod packing;
pub mod workbooks;
