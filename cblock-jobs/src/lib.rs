//! The jobs that cblock's command line and Python package share, so that both give the same
//! models, pairs, notes and reports.
//!
//! It is no part of the API and may change in any release, so they depend on it by exact version.
//! Nothing here prints: notes and progress go to a [`Monitor`].

#![allow(missing_docs)]

pub mod allocator;
pub mod applying;
pub mod audit;
pub mod evaluation;
pub mod explain;
pub mod learning;
mod monitor;
pub mod numbers;
pub mod options;
pub mod pairs;
pub mod report;
pub mod resolving;

pub use monitor::{Monitor, SharedMonitor, Stage};

/// Compiles the Rust examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/service.md")]
struct Manual;
