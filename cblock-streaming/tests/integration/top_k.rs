//! Each record's best pairs, in one, two or three jobs.

use crate::common::*;

#[test]
fn one_reducer_is_final() {
    let job = Job::outgrown();
    for k in [1, 3, usize::MAX] {
        let pairs = job.pipeline(["", &format!("--top-k {k}")], &job.csv(), 1);
        assert_same(&pairs, &if k == usize::MAX { job.pairs() } else { job.top_pairs(k) });
    }
}

#[test]
fn after_several_reducers_a_second_job_with_one_is_final() {
    let job = Job::outgrown();
    let (first, expected) = (job.pipeline(["", "--top-k 2"], &job.csv(), 4), job.top_pairs(2));
    assert!(first.len() > expected.len());
    std::fs::remove_file(job.path("model.cblock")).unwrap();
    // Hadoop ends each line with a tab, unless it is told not to.
    for line_end in ["\n", "\t\n"] {
        let input = format!("left,right,score{line_end}{}", first.join(line_end));
        let flags = ["--merge", "--merge --top-k 2 --memory 1"];
        assert_same(&job.pipeline(flags, &input, 1), &expected);
    }
}

#[test]
fn after_several_reducers_in_the_second_job_only_repeats_are_left_to_remove() {
    let job = Job::outgrown();
    let first = job.pipeline(["", "--top-k 2"], &job.csv(), 4).join("\n");
    let mut second = job.pipeline(["--merge", "--merge --top-k 2"], &first, 3);
    assert_eq!(second.chunk_by(|a, b| a == b).map(<[_]>::len).max(), Some(2));
    second.dedup();
    assert_same(&second, &job.top_pairs(2));
}
