//! An index keeps to the groups of `Schema::with_within`.

use cblock_core::synthetic::People;
use cblock_core::{Index, Labels, Learner, Record, Schema, Table};

#[test]
fn an_index_answers_from_the_records_own_group_through_removals_and_saving() {
    let people = People::new(100, 1).table();
    let schema = Schema::new([People::COLUMNS, &["tenant"]].concat());
    let mut table = Table::new(schema.with_within(["tenant"]).unwrap());
    for tenant in (0..30).map(|tenant| format!("t{tenant}")) {
        for person in people.rows() {
            let fields = person.fields().chain([tenant.as_str()]);
            table.push(&format!("{tenant}-{}", person.id()), fields).unwrap();
        }
    }
    let model = Learner::new().max_block_size(20).learn(&table, &Labels::none()).unwrap();
    let mut index = Index::new(model);
    index.insert_all(table.rows()).unwrap();
    table.rows().take(1500).for_each(|record| assert!(index.remove(record.id())));
    let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
    assert!(index.search(&table.row(0), 5).is_empty());
    let mut candidates = 0;
    for record in table.rows().skip(1500).step_by(7) {
        let (best, blocked) = (index.search(&record, 1), index.candidates(&record));
        assert_eq!(best[0].score, index.search_exhaustive(&record, 1)[0].score);
        let tenant = record.id().split('-').next();
        assert!(best.iter().chain(&blocked).all(|found| found.id.split('-').next() == tenant));
        candidates += blocked.len();
    }
    assert!(candidates > 0);
}
