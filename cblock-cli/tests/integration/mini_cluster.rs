//! `cblock hadoop` on Hadoop's own mini cluster: HDFS, and YARN with two node managers, in a
//! network namespace that has only loopback. It needs Linux with user namespaces, JDK 17, Maven,
//! util-linux and iproute2:
//!
//! `cargo test --test integration mini_cluster:: -- --ignored`

#![cfg(target_os = "linux")]

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::common::streaming::STREAMING;
use crate::common::{CBLOCK, Run, Scratch};
use crate::hadoop_home::jars::{self, JAVA_FLAGS, Jars};
use crate::hadoop_home::*;

/// When the first process of the namespaces dies, so does every daemon and container.
const NAMESPACES: &str = "--map-root-user --net --uts --pid --mount-proc --fork --kill-child";
const START: &str = r#"hostname localhost && ip link set lo up && exec java "$@""#;
const START_SECONDS: usize = 600;

/// Containers that fit the small nodes, and short waits.
const SETTINGS: [&str; 10] = [
    "yarn.app.mapreduce.am.resource.mb=1024",
    "yarn.app.mapreduce.am.command-opts=-Xmx512m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "mapred.child.java.opts=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "mapreduce.jvm.add-opens-as-default=true",
    "mapreduce.task.io.sort.mb=8",
    "mapreduce.map.speculative=false",
    "mapreduce.reduce.speculative=false",
    "mapreduce.job.reduce.slowstart.completedmaps=1",
    "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms=200",
    "mapreduce.client.progressmonitor.pollinterval=200",
];

/// A mapper whose first attempt at a job's second split writes part of its output, and then fails.
/// Every attempt logs its node, and checks that `$TMPDIR`, where a reducer would spill, is the
/// container's own.
fn flaky_mapper(scratch: &Scratch) -> String {
    let (mapper, log) = (STREAMING.join("cblock-map"), scratch.path("attempts"));
    format!(
        r#"#!/bin/sh
case $(realpath "$TMPDIR") in "$PWD"/*) ;; *) exit 9 ;; esac
echo "$NM_PORT" >> {log:?}
case $mapreduce_task_attempt_id in
  *_m_000001_0) {mapper:?} "$@" | sed 100q; exit 1 ;;
  *) exec {mapper:?} "$@" ;;
esac
"#
    )
}

struct Cluster<'s> {
    scratch: &'s Scratch,
    process: Child,
}

impl<'s> Cluster<'s> {
    fn start(scratch: &'s Scratch) -> Self {
        let jars = Jars::fetch(Some("mini-cluster"));
        install(scratch, &jars);
        let log = File::create(scratch.path("cluster.log")).unwrap();
        let mut unshare = Command::new("unshare");
        unshare.current_dir(scratch.path("")).args(NAMESPACES.split(' '));
        unshare.args(["sh", "-c", START, "sh", "--add-opens=java.base/java.lang=ALL-UNNAMED"]);
        unshare.args(JAVA_FLAGS).args(["-cp", &jars.class_path()]);
        unshare.arg(format!("-Djava.io.tmpdir={}", scratch.path("").display()));
        unshare.arg(format!("{}/MiniCluster.java", jars::FOLDER));
        unshare.env("JAVA_HOME", java_home()).stdin(Stdio::piped());
        let process = unshare.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        let mut cluster = Self { scratch, process };
        for _ in 0..START_SECONDS {
            if let Ok(configuration) = fs::read(scratch.path("mini.xml")) {
                for part in ["core", "hdfs", "yarn", "mapred"] {
                    scratch.write(&format!("home/etc/hadoop/{part}-site.xml"), &configuration);
                }
                return cluster;
            }
            if cluster.process.try_wait().unwrap().is_some() {
                break;
            }
            std::thread::sleep(Duration::from_secs(1));
        }
        panic!("no cluster: {}", scratch.read("cluster.log"));
    }

    /// A program inside the cluster's network, with arguments that are split at spaces.
    fn command(&self, program: &str, args: &str) -> Command {
        let mut nsenter = Command::new("nsenter");
        nsenter.args(["-t", &self.process.id().to_string()]);
        nsenter.args(["--user", "--net", "--uts", "--preserve-credentials", program]);
        use_installation(self.scratch, nsenter.args(args.split_whitespace()));
        nsenter
    }

    fn hadoop(&self, args: &str) -> String {
        Run::of(&mut self.command("hadoop", args), b"").ok().stdout
    }

    fn cblock_command(&self, args: &str) -> Command {
        let mut command = self.command(CBLOCK, &format!("hadoop {args}"));
        command.args(SETTINGS.iter().flat_map(|setting| ["-D", setting]));
        command
    }

    fn cblock(&self, args: &str) -> Run {
        Run::of(&mut self.cblock_command(args), b"")
    }

    /// Sends SIGTERM to `cblock hadoop` as soon as its first job runs. Returns the rest of stderr.
    fn interrupt(&self, args: &str) -> String {
        let mut cblock = self.cblock_command(args).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut text) = (BufReader::new(cblock.stderr.take().unwrap()), String::new());
        while !text.contains("is running as") {
            assert!(stderr.read_line(&mut text).unwrap() > 0, "{text}");
        }
        self.scratch.shell(&format!("kill {}", cblock.id())).ok();
        stderr.read_to_string(&mut text).unwrap();
        assert_eq!(cblock.wait().unwrap().signal(), Some(15), "{text}");
        text
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// Containers start Java by this variable.
fn java_home() -> String {
    let settings =
        Run::of(Command::new("java").args(["-XshowSettings:properties", "-version"]), b"");
    let home = settings.stderr.lines().find_map(|line| line.trim().strip_prefix("java.home = "));
    home.unwrap().into()
}

/// One test, because starting the cluster is slow.
#[test]
#[ignore = "needs Java, Maven and user namespaces"]
fn on_hdfs_and_yarn_the_pairs_are_those_of_cblock_pairs_and_a_failure_has_the_tasks_message() {
    let scratch = Scratch::new();
    let (header, records) = people(&scratch, 3000);
    scratch.write("data/in/a.csv", header.clone() + &records[..2000].concat());
    scratch.write("data/in/b.csv.gz", gzip(&(header.clone() + &records[2000..].concat())));
    scratch.write("data/bad.csv", header + &records[..5].concat() + "2,Bo\n");
    write_program(&scratch, "flaky-map", &flaky_mapper(&scratch));
    write_program(&scratch, "endless-map", "#!/bin/sh\nexec sleep 1000\n");
    let cluster = Cluster::start(&scratch);
    cluster.hadoop("fs -put data /data");

    // Two splits of the plain file and one of the compressed one, in the sampling job too.
    let run = cluster.cblock(
        "/data/in -o /out/pairs --sample-size 600 --max-block-size 10 --save-model model.cblock \
         --reducers 2 --mapper flaky-map",
    );
    let run = run.notes(&["Sampled 600 of 3,000 records", "headers 2; keys ", "records 3,000"]);
    assert_eq!(run.stderr.matches("retried 1 failed task attempt").count(), 2, "{}", run.stderr);
    let attempts = scratch.read("attempts");
    assert_eq!(attempts.lines().count(), 2 * (3 + 1));
    assert_eq!(BTreeSet::from_iter(attempts.lines()).len(), 2, "both nodes should run tasks");

    cluster.cblock("/data/in/* -o /out/best --model model.cblock --top-k 2 --reducers 2").ok();

    // The cluster does not aggregate logs, and the client prints only the exit code.
    let failing = "/data/bad.csv -o /out/bad --model model.cblock \
                   -D mapreduce.job.maps=1 -D mapreduce.map.maxattempts=1";
    let message = "/data/bad.csv: line 7: expected 8 fields, found 2";
    cluster.cblock(failing).fails(&["the pairs job failed: cblock-map: hdfs://", message]);

    let stderr =
        cluster.interrupt("/data/in -o /out/never --model model.cblock --mapper endless-map");
    assert!(stderr.contains("killed job_"), "{stderr}");

    cluster.hadoop("fs -get /out out");
    assert_eq!(names_in(&scratch.path("out")), ["best", "pairs"]);
    assert_eq!(names_in(&scratch.path("tmp")), [""; 0]);
    assert!(!scratch.read("out/pairs/part-00000").is_empty());
    assert!(!scratch.read("out/pairs/part-00001").is_empty());
    for (folder, flags) in [("out/pairs", ""), ("out/best", "--top-k 2")] {
        let local = format!("pairs people.csv --model model.cblock {flags}");
        assert_same_pairs(&parts_of(&scratch.path(folder)), &scratch, &local);
    }
}
