//! A command line, which can be printed for a shell or run.

use std::fmt;
use std::io::{self, BufReader, Read, Seek};
use std::process::{ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail};

/// The most lines of a failed command's stderr that are shown.
const MAX_ERROR_LINES: usize = 10;

/// The client must log at this level, or it would not tell a job's id, by which it is killed.
const LOGGER: &str = "INFO,console";

/// What Hadoop's client needs of its environment, and the user's may lack.
pub fn environment() -> Vec<(&'static str, String)> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    // This one wins over hadoop-env.sh, which may set the other.
    let options = variable("HADOOP_CLIENT_OPTS").unwrap_or_default();
    let options = format!("{options} -Dhadoop.root.logger={LOGGER}").trim().into();
    let mut variables =
        vec![("HADOOP_ROOT_LOGGER", LOGGER.into()), ("HADOOP_CLIENT_OPTS", options)];
    // Java reads and prints paths in the locale's encoding.
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(variable).unwrap_or_default();
    if !locale.to_lowercase().replace('-', "").contains("utf8") {
        variables.push(("LC_ALL", "C.UTF-8".into()));
    }
    variables
}

/// A program and its arguments.
#[derive(Clone)]
pub struct CommandLine(Vec<String>);

impl CommandLine {
    pub fn new<const N: usize>(words: [&str; N]) -> Self {
        Self(Vec::new()).with(words)
    }

    pub fn with<'a>(mut self, words: impl IntoIterator<Item = &'a str>) -> Self {
        self.0.extend(words.into_iter().map(String::from));
        self
    }

    /// Adds the flag once for each value.
    pub fn with_each(self, flag: &str, values: impl IntoIterator<Item: AsRef<str>>) -> Self {
        values.into_iter().fold(self, |command, value| command.with([flag, value.as_ref()]))
    }

    pub fn to_command(&self) -> Command {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]).stdin(Stdio::null()).envs(environment());
        command
    }

    pub fn cannot_start(&self) -> String {
        format!("cannot run {}", self.0[0])
    }

    pub fn run(&self) -> Result<()> {
        self.read(|_| Ok(()))
    }

    /// Runs the command, and gives its stdout to `read`. Fails with its stderr if it fails.
    pub fn read<T>(
        &self,
        read: impl FnOnce(&mut BufReader<ChildStdout>) -> Result<T>,
    ) -> Result<T> {
        self.read_until(|stdout| {
            let value = read(stdout)?;
            io::copy(stdout, &mut io::sink())?;
            Ok((value, true))
        })
    }

    /// Up to `limit` bytes of the command's stdout. If there is more, the command is stopped.
    pub fn read_start(&self, limit: usize) -> Result<Vec<u8>> {
        self.read_until(|stdout| {
            let mut start = Vec::new();
            let length = stdout.take(limit as u64).read_to_end(&mut start)?;
            Ok((start, length < limit))
        })
    }

    /// `read` also returns whether it has reached the end of stdout.
    fn read_until<T>(
        &self,
        read: impl FnOnce(&mut BufReader<ChildStdout>) -> Result<(T, bool)>,
    ) -> Result<T> {
        // A file, because the command would block on a full pipe that nothing is reading.
        let mut stderr = tempfile::tempfile().context("cannot create a temporary file")?;
        let child = self.to_command().stdout(Stdio::piped()).stderr(stderr.try_clone()?).spawn();
        let mut child = child.with_context(|| self.cannot_start())?;
        let outcome = read(&mut BufReader::new(child.stdout.take().context("no stdout")?));
        let is_at_end = matches!(outcome, Ok((_, true)));
        if !is_at_end {
            child.kill()?;
        }
        let status = child.wait()?;
        if is_at_end && !status.success() {
            let mut bytes = Vec::new();
            stderr.rewind().and_then(|()| stderr.read_to_end(&mut bytes))?;
            let text = String::from_utf8_lossy(&bytes);
            let lines: Vec<_> = text.lines().filter(|line| !line.starts_with('\t')).collect();
            let last = &lines[lines.len().saturating_sub(MAX_ERROR_LINES)..];
            bail!("`{self}` failed ({status}):\n{}", last.join("\n"));
        }
        outcome.map(|(value, _)| value)
    }
}

/// Quoted for a POSIX shell.
impl fmt::Display for CommandLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A process's arguments, which these words come from, cannot hold a NUL.
        let quoter = shlex::Quoter::new().allow_nul(true);
        f.write_str(&quoter.join(self.0.iter().map(String::as_str)).unwrap_or_default())
    }
}
