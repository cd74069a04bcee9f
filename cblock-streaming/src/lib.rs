//! The steps of a distributed job, and Hadoop Streaming's protocol for them.
//!
//! The binaries `cblock-map` and `cblock-reduce` are this crate's interface. Its modules are shared
//! with cblock's other programs and may change in any release; services should link `cblock-core`.

#[doc(hidden)]
pub mod hadoop;
#[doc(hidden)]
pub mod steps;
