//! Small models and tasks that the targets share.

pub mod files;

use std::io;
use std::sync::LazyLock;

use cblock_core::synthetic::People;
use cblock_core::{Learner, Method, Model, Table};
use cblock_streaming::hadoop::{self, Options, Role};
use cblock_streaming::steps::Failure;

pub const CAP: usize = 3;

pub static TABLE: LazyLock<Table> = LazyLock::new(|| People::new(16, 0).table());

/// A default model, a tree with every option, and a chain.
pub static MODELS: LazyLock<[Model; 3]> = LazyLock::new(|| {
    let labels = People::new(16, 0).labels();
    let learner = Learner::new().max_block_size(CAP).rounds(3);
    let tree = learner.clone().method(Method::Tree).rollup(true).drill_down(true).spare_size(2);
    [learner.clone(), tree, learner.method(Method::Chain)]
        .map(|l| l.learn(&TABLE, &labels).unwrap())
});

/// Runs a task in this process, and returns its output.
pub fn run(role: Role, flags: &str, model: &Model, input: &[u8]) -> Result<Vec<u8>, Failure> {
    let (options, mut output) = (Options::parse(role, flags.split_whitespace())?, Vec::new());
    hadoop::run(&options, Some(model), input, &mut output, &mut io::sink())?;
    Ok(output)
}

/// The shuffle.
pub fn sorted(lines: &[u8]) -> Vec<u8> {
    let mut lines: Vec<_> = lines.split_inclusive(|&byte| byte == b'\n').collect();
    lines.sort_unstable();
    lines.concat()
}

/// Each is a place, how many bytes to remove there, and what to put in.
pub type Edits = Vec<(u16, u8, Vec<u8>)>;

/// Edits the bytes from `start` on.
pub fn edit(bytes: &mut Vec<u8>, start: usize, edits: Edits) {
    for (at, removed, added) in edits {
        let at = start + usize::from(at) % (bytes.len() - start + 1);
        bytes.splice(at..bytes.len().min(at + usize::from(removed)), added);
    }
}
