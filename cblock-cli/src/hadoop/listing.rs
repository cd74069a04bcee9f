//! The size of the input, and its first file, from `hadoop fs -ls -R`.

use std::io::BufRead;

use anyhow::{Context, Result, bail};
use cblock_io::format::LakeTable;

use super::Session;

pub struct InputFiles {
    /// Their total size as stored, which is less than that of the text if they are compressed.
    pub bytes: u64,
    /// The first few that are not empty, in the order of the arguments and then of their names.
    pub first: Vec<String>,
}

/// More than one, because a compressed file may hold nothing although its size is not zero.
const FIRST_FILES: usize = 20;

impl InputFiles {
    /// Returns `None` in a dry run.
    pub fn list(session: &Session, patterns: &[String]) -> Result<Option<Self>> {
        let args = ["-ls", "-R"].into_iter().chain(patterns.iter().map(String::as_str));
        let command = session.client().fs(args);
        if session.print_if_dry_run(format_args!("{command} >/dev/null"))? {
            return Ok(None);
        }
        let files = command.read(|listing| Self::parse(listing, patterns))?;
        let files = Some(files).filter(|files| !files.first.is_empty());
        files.with_context(|| format!("{}: there are no records", patterns.join(" "))).map(Some)
    }

    fn parse(listing: impl BufRead, patterns: &[String]) -> Result<Self> {
        // Hadoop skips hidden names such as _SUCCESS, except for a folder that a pattern names, or
        // whose start it spells out.
        let names_it = |part: &str, name: &str| match part.split_once(['*', '?', '[', '{']) {
            Some((start, _)) => !start.is_empty() && name.starts_with(start),
            None => part == name,
        };
        let parts = || patterns.iter().flat_map(|pattern| pattern.split('/'));
        let is_hidden = |name: &&str| {
            name.starts_with(['_', '.'])
                && *name != ".."
                && !parts().any(|part| names_it(part, name))
        };
        let mut files = Self { bytes: 0, first: Vec::new() };
        for line in listing.split(b'\n') {
            let line = line?;
            let line = String::from_utf8_lossy(&line);
            let Some((bytes, path)) = parse_file(&line) else { continue };
            let names = || path.split('/');
            let marks = names().zip(names().skip(1));
            if let Some(table) =
                marks.filter_map(|(folder, name)| LakeTable::marked_by(folder, name)).next()
            {
                bail!("{path} is in {table}");
            }
            let hidden = names().find(is_hidden);
            // Spark and `cblock pairs` take these for partitions.
            if let Some(folder) = hidden.filter(|&name| Some(name) != names().next_back())
                && let Some((column, _)) =
                    folder.split_once('=').filter(|_| folder.starts_with('_'))
            {
                bail!(
                    "{path}: Hadoop skips the folder {folder}, because its name starts with _; name \
                     the files in it with a glob that ends in {column}=*/*"
                );
            }
            if bytes > 0 && hidden.is_none() {
                files.bytes = files.bytes.saturating_add(bytes);
                if files.first.len() < FIRST_FILES {
                    files.first.push(path.into());
                }
            }
        }
        Ok(files)
    }
}

/// The size and path in a line such as `-rw-r--r-- 3 ann staff 1234 2024-01-31 12:00 /a/b c.csv`.
///
/// The fields are found from the date, because an owner or group may be empty or have spaces.
fn parse_file(line: &str) -> Option<(u64, &str)> {
    const STAMP: &[u8] = b" 0000-00-00 00:00 ";
    let is_stamp = |window: &[u8]| {
        let fits =
            |(byte, shape): (&u8, &u8)| byte == shape || *shape == b'0' && byte.is_ascii_digit();
        window.iter().zip(STAMP).all(fits)
    };
    let line = line.strip_prefix('-')?;
    let stamp = line.as_bytes().windows(STAMP.len()).position(is_stamp)?;
    let bytes = line[..stamp].rsplit(' ').next()?.parse().ok()?;
    Some((bytes, &line[stamp + STAMP.len()..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_files_that_a_job_would_read_are_counted() {
        let listing = "\
            drwxr-xr-x   - ann staff       4096 2024-01-31 12:00 /_in/_temporary\n\
            -rw-r--r--   3 ann staff         50 2024-01-31 12:00 /_in/_temporary/part-0\n\
            -rw-r--r--   3 ann staff          0 2024-01-31 12:00 /_in/empty.csv\n\
            -rw-r--r--   3 ann Domain Users   7 2024-01-31 12:00 /_in/a b.csv\n\
            -rw-rw-rw-   1                  100 2024-01-31 12:00 /_in/day=2/c.csv\n";
        let files = InputFiles::parse(listing.as_bytes(), &["/_in".into()]).unwrap();
        assert_eq!(files.bytes, 107);
        assert_eq!(files.first, ["/_in/a b.csv", "/_in/day=2/c.csv"]);
    }

    #[test]
    fn a_partition_that_hadoop_would_skip_and_a_table_with_a_log_are_refused() {
        let list = |path: &str, pattern: &str| {
            let line = |path| format!("-rw-r--r-- 3 ann staff 7 2024-01-31 12:00 {path}\n");
            let listing = line("/in/a.csv") + &line(path);
            let files = InputFiles::parse(listing.as_bytes(), &[pattern.into()]);
            files.map(|files| files.bytes).map_err(|error| error.to_string())
        };
        assert!(list("/in/_day=1/a.csv", "/in").unwrap_err().contains("skips the folder _day=1"));
        assert_eq!(list("/in/_day=1/a.csv", "/in/_day=*/*"), Ok(14));
        assert!(list("/in/_delta_log/0.json", "/in").unwrap_err().contains("Delta Lake"));
    }
}
