//! Leaves a failed task's message on the cluster's file system, where `cblock hadoop` can read it.
//!
//! YARN tells the client only the exit code, and keeps stderr on the node unless logs are
//! aggregated. But every container has Java, Hadoop's classes and the job's credentials, so it can
//! run `hadoop fs -put`.

use std::env;
use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The job setting that asks for the file. Its path is this setting's value followed by the id of
/// the task attempt.
pub const FAILURE_PREFIX_SETTING: &str = "cblock.failure.prefix";

const TIMEOUT: Duration = Duration::from_secs(60);

/// Does nothing outside a YARN container, or if the job did not ask. If it fails, the message is
/// still in the task's log.
pub(super) fn write(message: &str) -> Option<()> {
    env::var_os("CONTAINER_ID")?;
    // Hadoop Streaming passes each setting as an environment variable, with `_` for `.`.
    let mut path = env::var_os(FAILURE_PREFIX_SETTING.replace('.', "_"))?;
    path.push(env::var_os("mapreduce_task_attempt_id")?);

    let folder = tempfile::tempdir().ok()?;
    let message_file = folder.path().join("message");
    fs::write(&message_file, format!("{message}\n")).ok()?;
    // `hadoop fs` does not start unless this file is on the class path, which on some clusters
    // lacks it. The real settings are in the container's job.xml.
    fs::write(folder.path().join("core-site.xml"), "<configuration/>").ok()?;
    let mut class_path = env::var_os("CLASSPATH")?;
    class_path.push(":");
    class_path.push(folder.path());

    let java = env::var("JAVA_HOME").map_or("java".into(), |home| format!("{home}/bin/java"));
    let mut put = Command::new(java);
    // This JVM shares the container's memory with the task's.
    put.args(["-Xmx64m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"])
        .env("CLASSPATH", class_path);
    // Without Kerberos, a task runs as the node manager's user, who cannot write to the user's folder.
    put.envs(env::var_os("mapreduce_job_user_name").map(|user| ("HADOOP_USER_NAME", user)));
    put.args(["org.apache.hadoop.fs.FsShell", "-conf", "job.xml", "-put", "-"]).arg(path);
    put.stdin(File::open(message_file).ok()?).stdout(Stdio::null()).stderr(Stdio::null());
    let (mut process, start) = (put.spawn().ok()?, Instant::now());
    while process.try_wait().ok()?.is_none() {
        if start.elapsed() > TIMEOUT {
            return process.kill().ok();
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Some(())
}
