//! Checks what a task did.

use super::Run;

impl Run {
    /// Asserts the exit code, and that the last line of stderr has each of these texts.
    #[track_caller]
    pub fn fails(self, code: i32, texts: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        let last = self.stderr.lines().last().unwrap_or_default();
        texts.iter().for_each(|text| assert!(last.contains(text), "{text:?} is not in: {last}"));
        self
    }

    /// A counter's total, from the lines of Hadoop's protocol.
    pub fn counter(&self, name: &str) -> usize {
        let counters = self.stderr.lines().filter_map(|l| l.strip_prefix("reporter:counter:"));
        let amount = |counter: &str| match counter.split(',').collect::<Vec<_>>()[..] {
            [_, found, amount] => usize::from(found == name) * amount.parse::<usize>().unwrap(),
            _ => panic!("Hadoop would ignore the counter {counter:?}"),
        };
        counters.map(amount).sum()
    }
}

pub fn sorted(text: &str) -> Vec<String> {
    let mut lines: Vec<_> = text.split_terminator('\n').map(String::from).collect();
    lines.sort_unstable();
    lines
}

/// As `assert_eq!`, but it shows only the first difference.
#[track_caller]
pub fn assert_same(found: &[String], expected: &[String]) {
    let difference = found.iter().zip(expected).find(|(found, expected)| found != expected);
    assert_eq!((difference, found.len()), (None, expected.len()));
}
