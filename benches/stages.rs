//! Benchmarks each stage on made-up people: `cargo bench`, or `cargo bench -- mapper` for one.

use std::hint::black_box;
use std::io;
use std::time::Duration;

use cblock_core::paper::{drill_down, roll_up};
use cblock_core::synthetic::People;
use cblock_core::{HashFunction, Index, Labels, Learner, Method, Model, Record, Table, Transform};
use cblock_streaming::hadoop::{self, Options, Role};
use criterion::{Criterion, Throughput};

const RECORDS: u32 = 20_000;

struct Data {
    table: Table,
    labels: Labels,
    /// A name, a learner and its model, for the paper's tree and for the default learner.
    learned: [(&'static str, Learner, Model); 2],
}

impl Data {
    fn new() -> Self {
        let people = People::new(RECORDS, 0);
        let (table, labels) = (people.table(), people.labels());
        let learned = [("tree", Method::Tree), ("auto", Method::Auto)].map(|(name, method)| {
            let learner = Learner::new().method(method);
            let model = learner.learn(&table, &labels).expect("the records are valid");
            (name, learner, model)
        });
        Self { table, labels, learned }
    }

    fn route(&self, model: &Model) {
        let mut router = model.router();
        for record in self.table.rows() {
            black_box(router.keys(&record));
        }
    }
}

/// Times one run over all the records.
fn per_record<T>(criterion: &mut Criterion, stage: &str, name: &str, run: impl FnMut() -> T) {
    let mut run = run;
    let mut group = criterion.benchmark_group(stage);
    group.throughput(Throughput::Elements(RECORDS.into()));
    group.bench_function(name, |bencher| bencher.iter(&mut run));
}

/// Times each hash function as the only node of a model, which includes normalising its column.
fn hash_functions(criterion: &mut Criterion, data: &Data) {
    use Transform::*;
    for transform in [
        Identity,
        Prefix(3),
        FrequentCharacters(3),
        LongestToken,
        LastSoundex,
        FirstNumber,
        RarestToken,
        TokenMinHash(1),
        GramMinHash(1),
    ] {
        let learner =
            Learner::new().method(Method::Single).rounds(1).max_block_size(RECORDS as usize - 1);
        let learner =
            learner.built_in_hashes(false).hash(HashFunction::new("street", transform.clone()));
        let model = learner.learn(&data.table, &data.labels).expect("the function is valid");
        per_record(criterion, "hash", &transform.to_string(), || data.route(&model));
    }
}

fn models(criterion: &mut Criterion, data: &Data) {
    let line = |row: cblock_core::Row| {
        format!("{},{}\n", row.id(), row.fields().collect::<Vec<_>>().join(","))
    };
    let csv: String = data.table.rows().map(line).collect();
    let options = Options::parse(Role::Map, [""; 0]).expect("no flags are valid");
    for (name, learner, model) in &data.learned {
        let bytes = model.to_bytes().expect("the model is small");
        per_record(criterion, "load", name, || {
            Model::from_bytes(&bytes).expect("it was just saved")
        });
        per_record(criterion, "route", name, || data.route(model));
        per_record(criterion, "mapper", name, || {
            hadoop::run(&options, Some(model), csv.as_bytes(), io::sink(), &mut io::sink())
                .expect("the lines are valid");
        });
        per_record(criterion, "learn", name, || learner.learn(&data.table, &data.labels));
    }
    per_record(criterion, "learn", "auto without labels", || {
        Learner::new().learn(&data.table, &Labels::none())
    });
}

fn paper_algorithms(criterion: &mut Criterion, data: &Data) {
    let pairs: Vec<_> = data.labels.iter().collect();
    let sizes: Vec<u64> = (0..u64::from(RECORDS)).map(|block| 1 + block * block % 40).collect();
    per_record(criterion, "paper", "rollup", || roll_up(&sizes, &pairs, 100));
    let near: Vec<_> = pairs.iter().map(|&(a, b)| (a, b.min(a + b % 150))).collect();
    per_record(criterion, "paper", "drill-down", || {
        drill_down(sizes.len(), &near, |values| values.len() as f64, 100.0)
    });
}

fn ranking(criterion: &mut Criterion, data: &Data) {
    let model = &data.learned[1].2;
    let blocking = model.block(&data.table).expect("the table is the model's");
    per_record(criterion, "ranking", "all pairs", || {
        blocking.for_each_pair(|pairs| Ok(_ = black_box(pairs)))
    });
    per_record(criterion, "ranking", "top 5", || blocking.top_pairs(5));
    let mut index = Index::new(model.clone());
    data.table.rows().for_each(|record| _ = index.insert(&record));
    let mut records = (0..data.table.len()).cycle().map(|row| data.table.row(row));
    criterion.bench_function("ranking/one index look-up", |bencher| {
        bencher.iter(|| records.next().map(|record| index.candidates(&record)));
    });
}

fn whole_jobs(criterion: &mut Criterion, data: &Data) {
    let (model, none) = (&data.learned[1].2, Labels::none());
    let blocking = model.block(&data.table).expect("the table is the model's");
    per_record(criterion, "audit", "quick", || {
        model.audit(&data.table).expect("it is the model's")
    });
    per_record(criterion, "audit", "full", || blocking.audit());
    per_record(criterion, "resolve", "no labels", || {
        cblock_resolve::resolve(&data.table, &none).expect("the records are valid")
    });
}

fn main() {
    let timing = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(500));
    let mut criterion = timing.measurement_time(Duration::from_secs(2)).configure_from_args();
    let data = Data::new();
    for stage in [hash_functions, models, paper_algorithms, ranking, whole_jobs] {
        stage(&mut criterion, &data);
    }
    criterion.final_summary();
}
