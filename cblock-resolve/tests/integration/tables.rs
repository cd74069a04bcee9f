//! Whole tables, with ordinary features that mislead a matcher.

use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Record, Schema, Table};
use cblock_resolve::{Accuracy, Entities, Matcher, resolve};

type Fields = Vec<String>;

/// People without duplicates, and with all their fields.
fn people(count: usize) -> Vec<Fields> {
    let made = People::new(3 * count as u32, 7);
    let mut is_copy = vec![false; 3 * count];
    made.labels().iter().for_each(|(_, later)| is_copy[later] = true);
    let table = made.table();
    let rows = table
        .rows()
        .zip(is_copy)
        .filter(|own| !own.1)
        .map(|own| Fields::from_iter(own.0.fields().map(String::from)));
    rows.filter(|fields| fields.iter().all(|field| !field.is_empty())).take(count).collect()
}

/// Adds a misspelt copy of the first rows. `more` gives each row further fields of its own.
fn planted(
    mut rows: Vec<Fields>,
    copies: usize,
    more: impl Fn(usize) -> Fields,
) -> (Table, Labels) {
    let originals = rows.len();
    for row in 0..copies {
        let mut copy = rows[row].clone();
        let column = row % copy.len();
        copy[column].pop();
        rows.push(copy);
    }
    let mut table =
        Table::new(Schema::new((0..rows[0].len() + more(0).len()).map(|at| format!("c{at}"))));
    for (row, fields) in rows.into_iter().enumerate() {
        table.push(&row.to_string(), fields.into_iter().chain(more(row))).unwrap();
    }
    let truth = Labels::from_rows((0..copies).map(|row| (row, originals + row)))
        .complete_among(0..table.len());
    (table, truth)
}

fn f1(table: &Table, entities: &Entities, truth: &Labels) -> f64 {
    Accuracy::of(table, entities.numbers(), truth).unwrap().pairwise.f1()
}

#[track_caller]
fn assert_found((table, truth): (Table, Labels), least: f64) {
    let f1 = f1(&table, &resolve(&table, &Labels::none()).unwrap(), &truth);
    assert!(f1 >= least, "{f1}");
}

fn scrambled(row: usize, salt: usize) -> usize {
    ((row + 1) as u64 * (2 * salt + 1) as u64)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .rotate_left(29)
        .wrapping_mul(0xbf58_476d_1ce4_e5b9) as usize
        >> 20
}

#[test]
fn made_up_people_are_found_with_the_same_result_on_any_threads() {
    let people = People::new(3000, 1);
    let (table, truth) = (people.table(), people.labels().complete_among(0..3000));
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| resolve(&table, &Labels::none()).unwrap())
    };
    let entities = on(1);
    assert!(f1(&table, &entities, &truth) > 0.96 && entities.doubt().is_sure);
    assert!(entities == on(3));
}

#[test]
fn a_table_without_duplicates_gives_none() {
    let (table, _) = planted(people(2000), 0, |_| Vec::new());
    let entities = resolve(&table, &Labels::none()).unwrap();
    assert!(
        entities.len() >= table.len() - 2 && entities.doubt().is_sure,
        "{:?}",
        entities.doubt()
    );
}

#[test]
fn three_duplicates_among_thousands_are_found() {
    assert_found(planted(people(2000), 3, |_| Vec::new()), 1.0);
}

#[test]
fn housemates_stay_apart() {
    let (mut rows, homes) = (people(2000), people(2000));
    for (row, fields) in rows.iter_mut().enumerate() {
        for column in [1, 3, 4, 5] {
            fields[column].clone_from(&homes[row % 900][column]);
        }
    }
    assert_found(planted(rows, 200, |_| Vec::new()), 0.97);
}

#[test]
fn columns_of_each_row_s_own_history_do_not_hide_duplicates() {
    let agents = people(50);
    let history = |row| {
        let day = format!(
            "20{:02}-{:02}-{:02}",
            scrambled(row, 1) % 25,
            scrambled(row, 2) % 12 + 1,
            scrambled(row, 3) % 28 + 1
        );
        let status = ["new", "won", "lost"][scrambled(row, 4) % 3];
        vec![
            day,
            agents[scrambled(row, 5) % 50][0].clone(),
            (scrambled(row, 6) % 9000).to_string(),
            status.into(),
        ]
    };
    assert_found(planted(people(2000), 300, history), 0.97);
}

#[test]
fn an_entity_may_have_far_more_records_than_neighbours() {
    let mut rows = people(500);
    rows.extend(std::iter::repeat_n(rows[0].clone(), 300));
    let (table, _) = planted(rows, 20, |_| Vec::new());
    assert_eq!(resolve(&table, &Labels::none()).unwrap().members().next().unwrap().len(), 302);
}

#[test]
fn tiny_blank_and_constant_tables_resolve() {
    for (values, entities) in [
        (&[][..], 0),
        (&["a"], 1),
        (&["", ""], 2),
        (&["ann lee"; 2], 1),
        (&["ann lee", "bob ray"], 2),
    ] {
        let mut table = Table::new(Schema::new(["name"]));
        values
            .iter()
            .enumerate()
            .for_each(|(row, value)| _ = table.push(&row.to_string(), [value]).unwrap());
        assert_eq!(resolve(&table, &Labels::none()).unwrap().len(), entities, "{values:?}");
    }
}

#[test]
fn a_list_of_only_the_easiest_duplicates_loses_few_of_the_others() {
    let people = People::new(3000, 2);
    let (table, truth) = (people.table(), people.labels().complete_among(0..3000));
    let agreeing = |&(a, b): &(usize, usize)| {
        (0..7).filter(|&at| table.row(a).field(at) == table.row(b).field(at)).count()
    };
    let easy = Labels::from_rows(truth.iter().filter(|pair| agreeing(pair) >= 6));
    assert!(easy.len() > 100);
    let [without, with] =
        [Labels::none(), easy].map(|own| f1(&table, &resolve(&table, &own).unwrap(), &truth));
    assert!(with > without - 0.02, "{without} {with}");
}

#[test]
fn answers_teach_which_field_tells_records_apart() {
    // Twins differ only in their first names, just as some duplicates differ in their phones.
    let others = people(1800);
    let mut rows = others[..1500].to_vec();
    let with = |row: usize, column: usize| {
        let mut copy = others[row].clone();
        copy[column].clone_from(&others[1500 + row % 300][column]);
        copy
    };
    rows.extend((0..150).map(|row| with(row, 6)).chain((150..300).map(|row| with(row, 0))));
    let (table, _) = planted(rows, 0, |_| Vec::new());
    let truth =
        Labels::from_rows((0..150).map(|row| (row, 1500 + row))).complete_among(0..table.len());
    let (matcher, mut labels) =
        (Matcher::new(&Learner::new(), &table, &Labels::none()).unwrap(), Labels::none());
    assert!(f1(&table, &matcher.entities(&labels).unwrap(), &truth) < 0.8);
    for _ in 0..40 {
        let asked = matcher.questions(&labels, 1).unwrap()[0];
        let pair = (asked.left().min(asked.right()), asked.left().max(asked.right()));
        labels = match truth.iter().any(|own| own == pair) {
            true => Labels::from_rows(labels.iter().chain([pair]))
                .with_non_duplicates(labels.non_duplicates()),
            false => labels.with_non_duplicates([pair]),
        };
    }
    let f1 = f1(&table, &matcher.entities(&labels).unwrap(), &truth);
    assert!(f1 > 0.95, "{f1}");
}
