//! Adds to each line the columns that its file's folders give, such as `src=crm`. A reducer gets
//! only the line, so they must travel in it.

use std::path::Path;

use cblock_io::format::{FieldSplitter, LineParser, flatten_json, is_filler, partitions_of};

pub(super) struct Partitions {
    /// The text that adds the values to a record, and the names to a header.
    values: String,
    names: String,
    splitter: FieldSplitter,
}

impl Partitions {
    /// `None` unless the model has partitions, and Hadoop names a file that is in all of them.
    pub(super) fn of_input_file(parser: &LineParser) -> Option<Self> {
        let names = Some(&parser.dialect.partitions).filter(|names| !names.is_empty())?;
        let found = partitions_of(Path::new(&std::env::var_os("mapreduce_map_input_file")?));
        let value =
            |name| found.iter().rfind(|(own, _)| own == name).map(|(_, value)| value.clone());
        let values: Vec<_> = names.iter().map(value).collect::<Option<_>>()?;
        let text = |fields: &[String]| match parser.dialect.syntax() {
            Some(syntax) => {
                let mut line = Vec::from(syntax.separator.as_str());
                syntax.write_line(&mut line, fields);
                String::from_utf8_lossy(&line[..line.len() - 1]).into_owned()
            }
            None => {
                let json = |text: &str| serde_json::Value::from(text).to_string();
                names
                    .iter()
                    .zip(fields)
                    .map(|(n, value)| json(n) + ":" + &json(value) + ",")
                    .collect()
            }
        };
        Some(Self { values: text(&values), names: text(names), splitter: parser.fields().splitter })
    }

    /// The line with the values, or the names, added. `None` if it is no row.
    pub(super) fn add_to(
        &mut self,
        line: &str,
        parser: &LineParser,
        as_header: bool,
    ) -> Option<String> {
        let dialect = &parser.dialect;
        let Some(syntax) = dialect.syntax() else {
            return Some(format!("{{{}{}", self.values, line.trim_start().strip_prefix('{')?));
        };
        let width = dialect.header.len() - dialect.partitions.len();
        let found = parser.count_fields(line, &mut self.splitter, width)?;
        let is_blank = (0..found).all(|at| self.splitter.field(line, at).trim().is_empty());
        if is_blank || is_filler(line) || parser.is_title(line) {
            return None;
        }
        // The values must land in their own columns, even if the row ends early or in extra
        // separators.
        let separator = syntax.separator.as_str();
        let line =
            (width..found).fold(line, |line, _| line.strip_suffix(separator).unwrap_or(line));
        let padding =
            separator.repeat(if dialect.short_rows { width.saturating_sub(found) } else { 0 });
        Some([line, &padding, if as_header { &self.names } else { &self.values }].concat())
    }
}

/// Fails if the path has lost characters of one of the model's partitions. Without a UTF-8 locale, Java
/// passes each that is not ASCII as `?`. Hive and Spark write a true one as `%3F`.
pub(super) fn check_path(parser: &LineParser) -> Result<(), String> {
    let path = std::env::var("mapreduce_map_input_file").unwrap_or_default();
    let has_lost_value = |folder: &&str| {
        let mut partitions = partitions_of(&Path::new(folder).join("file")).into_iter();
        folder.contains('?')
            && partitions.any(|(name, _)| parser.dialect.partitions.contains(&name))
    };
    path.split('/').rev().skip(1).find(has_lost_value).map_or(Ok(()), |folder| {
        Err(format!(
            "the folder {folder:?} has lost its characters that are not ASCII; give the tasks a UTF-8 \
             locale that their nodes have, as with -D mapreduce.map.env.LC_ALL=C.UTF-8"
        ))
    })
}

/// Fails if a line lacks the model's partitions, for use when no path gives them.
pub(super) fn check_present(line: &str, parser: &LineParser) -> Result<(), String> {
    let (dialect, mut absent) = (&parser.dialect, parser.dialect.partitions.clone());
    if dialect.syntax().is_some() {
        let width = dialect.header.len() - absent.len();
        let found = parser.count_fields(line, &mut parser.fields().splitter, width);
        absent.retain(|_| found == Some(width));
    } else if flatten_json(line, &mut |path, _| absent.retain(|name| name != path)).is_err() {
        absent.clear();
    }
    absent.first().map_or(Ok(()), |name| {
        Err(format!(
            "the model's column {name:?} came from the names of folders, and this input is in no \
             such folder; convert the folders with `cblock clean --model`"
        ))
    })
}
