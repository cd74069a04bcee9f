//! Keys by weighted MinHash, for records that learning never saw.
//!
//! A round puts a record's tokens in a random order in which rare ones tend to come first. The key
//! is the shortest start of that order that carries enough information to leave a block of about
//! the cap. So a rare token is a key alone, and common ones are conjoined: a blocking tree whose
//! nodes need not be stored. The rest of the order splits a key that still gets too many records,
//! as in LSH Forest (Bawa, Condie and Ganesan).
//!
//! Everything here decides keys, so it is part of the model format.

mod information;
mod lanes;
mod rule;
mod tokens;

pub(crate) use information::{Information, TokenInformation};
pub(crate) use lanes::{LANES, RuleLanes};
pub(crate) use rule::{ColumnRule, MinHashKey, MinHashRule, Ranks, Steps};
pub(crate) use tokens::{Form, Token, Tokeniser};

pub(crate) use crate::text::tokens::TOKEN_CLASSES;
