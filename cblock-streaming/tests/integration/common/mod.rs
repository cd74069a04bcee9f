//! A model and its records in a scratch folder, and the answers that the library gives for them.

mod checks;
mod process;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Model, Pair, Record, Table};
use cblock_io::format::{write_field, write_pair};

pub use checks::{assert_same, sorted};
pub use process::Run;

pub const MAP: &str = env!("CARGO_BIN_EXE_cblock-map");
pub const REDUCE: &str = env!("CARGO_BIN_EXE_cblock-reduce");
pub const CAP: usize = 10;
pub const ROUNDS: usize = 3;
pub const SAMPLE: u32 = 300;

pub fn learn(table: &Table, labels: &Labels, learner: Learner) -> Model {
    learner.max_block_size(CAP).rounds(ROUNDS).learn(table, labels).unwrap()
}

/// The default method's model of the first [`SAMPLE`] people.
pub fn sample_model() -> Model {
    static MODEL: LazyLock<Model> = LazyLock::new(|| {
        let people = People::new(SAMPLE, 1);
        learn(&people.table(), &people.labels(), Learner::new())
    });
    MODEL.clone()
}

/// People, and then some who differ only in their ids, so that a key outgrows any model.
pub fn crowd(people: u32, copies: usize) -> Table {
    let mut table = People::new(people, 2).table();
    let fields: Vec<_> = table.row(0).fields().map(String::from).collect();
    for copy in 0..copies {
        table.push(&format!("copy{copy}"), &fields).unwrap();
    }
    table
}

pub struct Job {
    folder: tempfile::TempDir,
    pub model: Model,
    pub table: Table,
}

impl Job {
    /// Writes `model.cblock` and `records.csv`.
    pub fn new(model: Model, table: Table) -> Self {
        let job = Self { folder: tempfile::tempdir().unwrap(), model, table };
        job.model.save(job.path("model.cblock")).unwrap();
        job.write("records.csv", job.csv());
        job
    }

    /// The records that the model was learned from.
    pub fn sample() -> Self {
        Self::new(sample_model(), People::new(SAMPLE, 1).table())
    }

    /// Records that the model has not seen, and more than it was learned for.
    pub fn outgrown() -> Self {
        Self::new(sample_model(), crowd(2000, 5 * CAP))
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// The header and then each record, as fields.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let schema = self.table.schema();
        let leading = ["id"].into_iter().chain(schema.source_column());
        let header = leading.chain(schema.columns().iter().map(|column| column.name()));
        let mut rows = vec![header.map(String::from).collect()];
        for row in self.table.rows() {
            let source = schema.source_column().map(|_| row.source());
            let fields = [row.id()].into_iter().chain(source).chain(row.fields());
            rows.push(fields.map(String::from).collect());
        }
        rows
    }

    pub fn csv(&self) -> String {
        delimited(&self.rows(), b',')
    }

    /// The library's pairs, as sorted lines.
    pub fn pairs(&self) -> Vec<String> {
        let mut pairs = Vec::new();
        let collect = |batch: &[Pair]| {
            pairs.extend_from_slice(batch);
            Ok(())
        };
        self.model.block(&self.table).unwrap().for_each_pair(collect).unwrap();
        self.lines_of(&pairs)
    }

    pub fn top_pairs(&self, k: usize) -> Vec<String> {
        self.lines_of(&self.model.block(&self.table).unwrap().top_pairs(k))
    }

    fn lines_of(&self, pairs: &[Pair]) -> Vec<String> {
        assert!(!pairs.is_empty(), "a comparison with no pairs would prove nothing");
        let (schema, mut text) = (self.table.schema(), Vec::new());
        for pair in pairs {
            let (left, right) = (self.table.row(pair.left()), self.table.row(pair.right()));
            write_pair(&mut text, &schema.name_of(&left), &schema.name_of(&right), pair.score());
            text.push(b'\n');
        }
        sorted(str::from_utf8(&text).unwrap())
    }

    /// The same records, with the model fitted to these counts.
    pub fn refit(&self, counts: &str, reducers: Option<usize>) -> (Self, Vec<u64>) {
        let mut refit = self.model.clone().refit(reducers).unwrap();
        counts.lines().for_each(|line| refit.add(line.parse().unwrap()).unwrap());
        let (model, loads) = refit.finish().unwrap();
        (Self::new(model, self.table.clone()), loads)
    }

    /// A program in the folder, with arguments that are split at spaces.
    pub fn command(&self, program: &str, args: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder()).env_remove("CBLOCK_MODEL").args(args.split_whitespace());
        command
    }

    pub fn map(&self, args: &str, input: impl AsRef<[u8]>) -> Run {
        Run::of(&mut self.command(MAP, args), input.as_ref())
    }

    pub fn reduce(&self, args: &str, input: impl AsRef<[u8]>) -> Run {
        Run::of(&mut self.command(REDUCE, args), input.as_ref())
    }

    /// The records' lines with their keys, sorted.
    pub fn shuffled(&self) -> String {
        sorted(&self.map("", self.csv()).ok().stdout).join("\n")
    }

    /// Maps, shares the keys among reducers, sorts and reduces. Returns all the output, sorted.
    pub fn pipeline(&self, args: [&str; 2], input: &str, reducers: usize) -> Vec<String> {
        let mut shares = vec![String::new(); reducers];
        for line in sorted(&self.map(args[0], input).ok().stdout) {
            let sum: usize = key_of(&line).bytes().map(usize::from).sum();
            shares[sum % reducers] += &(line + "\n");
        }
        let outputs = shares.iter().map(|share| self.reduce(args[1], share).ok().stdout);
        sorted(&outputs.collect::<String>())
    }

    pub fn counts(&self) -> String {
        self.pipeline(["--count"; 2], &self.csv(), 2).join("\n")
    }

    /// Runs a bash script in which `$MAP` and `$REDUCE` are the binaries.
    pub fn shell(&self, script: &str) -> Run {
        let mut command = self.command("bash", "-o pipefail -c");
        Run::of(command.arg(script).env("MAP", MAP).env("REDUCE", REDUCE), b"")
    }
}

pub fn key_of(line: &str) -> &str {
    line.split_once('\t').unwrap().0
}

pub fn delimited(rows: &[Vec<String>], separator: u8) -> String {
    let mut text = Vec::new();
    for row in rows {
        for field in row {
            write_field(&mut text, field, separator);
            text.push(separator);
        }
        text.pop();
        text.push(b'\n');
    }
    String::from_utf8(text).unwrap()
}

pub fn json_lines(rows: &[Vec<String>]) -> String {
    let object = |row: &Vec<String>| {
        let object: serde_json::Value = rows[0].iter().cloned().zip(row.iter().cloned()).collect();
        format!("{object}\n")
    };
    rows[1..].iter().map(object).collect()
}
