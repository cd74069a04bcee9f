//! Log-odds for a table that nothing is known of.
//!
//! `benches/fit_prior.rs` fits the weights across tables, and scores each table with weights that
//! were fitted without it.

use crate::evidence::Feature::{self, *};

/// The weights of a logistic model.
pub type Prior = [(Feature, f32)];

/// The prior for pairs with or without their fields, in linkage or not.
pub fn built_in((has_fields, is_linkage): (bool, bool)) -> &'static Prior {
    match (has_fields, is_linkage) {
        (true, false) => DEDUPE,
        (true, true) => LINKAGE,
        (false, false) => DEDUPE_BY_SCORE,
        (false, true) => LINKAGE_BY_SCORE,
    }
}

const DEDUPE: &Prior = &[
    (Intercept, -11.14),
    (TypicalCoverage, 13.17),
    (TypicalCohesion, -8.26),
    (Agreement, 6.27),
    (Lead, 1.54),
    (MostCohesion, 3.85),
    (LeastCohesion, -2.7),
    (TypicalLead, 3.01),
];
const LINKAGE: &Prior = &[
    (Intercept, -5.14),
    (TypicalMargin, 2.48),
    (TypicalDisagreement, -4.84),
    (MutualShare, 3.87),
    (Agreement, 1.66),
    (Rank, -2.22),
    (Lag, -1.92),
];
const DEDUPE_BY_SCORE: &Prior =
    &[(Intercept, 5.21), (LogScore, 9.36), (LeastCohesion, -3.71), (Lead, 1.65)];
const LINKAGE_BY_SCORE: &Prior = &[
    (Intercept, -1.68),
    (LogScore, 3.86),
    (MostCohesion, 1.08),
    (MutualShare, 5.34),
    (Rank, -2.04),
];
