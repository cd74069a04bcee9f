//! `cblock hadoop` on Hadoop's own mini cluster: HDFS, and YARN with two node managers, in a
//! network namespace that has only loopback. It needs Linux with user namespaces, JDK 17, Maven,
//! util-linux and iproute2:
//!
//! `cargo test --test integration mini_cluster:: -- --ignored`

#![cfg(target_os = "linux")]

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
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
const WAIT_SECONDS: usize = 600;
const LOCALE: [&str; 4] = ["LANG", "LANGUAGE", "LC_ALL", "LC_CTYPE"];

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
        LOCALE.iter().for_each(|name| _ = unshare.env_remove(name));
        unshare.env("JAVA_HOME", java_home()).stdin(Stdio::piped());
        let process = unshare.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        let mut cluster = Self { scratch, process };
        for _ in 0..WAIT_SECONDS {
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

    /// A program inside the cluster's network, with arguments that are split at spaces. Its user has
    /// no locale, and has turned Hadoop's log down.
    fn command(&self, program: &str, args: &str) -> Command {
        let mut nsenter = Command::new("nsenter");
        nsenter.args(["-t", &self.process.id().to_string()]);
        nsenter.args(["--user", "--net", "--uts", "--preserve-credentials", program]);
        use_installation(self.scratch, nsenter.args(args.split_whitespace()));
        LOCALE.iter().for_each(|name| _ = nsenter.env_remove(name));
        nsenter.env("HADOOP_USER_NAME", "ann").env("HADOOP_ROOT_LOGGER", "WARN,console");
        nsenter
    }

    fn hadoop(&self, args: &str) -> String {
        Run::of(self.command("hadoop", args).env("LC_ALL", "C.UTF-8"), b"").ok().stdout
    }

    fn cblock_command(&self, args: &str) -> Command {
        let mut command = self.command(CBLOCK, "hadoop");
        command.args(SETTINGS.iter().flat_map(|setting| ["-D", setting]));
        command.args(args.split_whitespace());
        command
    }

    fn cblock(&self, args: &str) -> Run {
        Run::of(&mut self.cblock_command(args), b"")
    }

    /// Asserts that a job into `out/` gives the pairs of one machine. Returns its stderr.
    #[track_caller]
    fn assert_same(&self, name: &str, shared_args: &str, cluster_args: &str) -> String {
        let run = self.cblock(&format!("{shared_args} -o out/{name} {cluster_args}")).ok();
        self.assert_output(name, shared_args);
        run.stderr
    }

    #[track_caller]
    fn assert_output(&self, name: &str, args: &str) {
        self.hadoop(&format!("fs -get out/{name} out-{name}"));
        let pairs = parts_of(&self.scratch.path(&format!("out-{name}")));
        assert_same_pairs(&pairs, self.scratch, &format!("pairs {args}"));
    }

    /// Sends SIGTERM to `cblock hadoop` once its first job runs. Returns the listing of `out/` at that
    /// time, and stderr.
    fn interrupt(&self, args: &str) -> (String, String) {
        let mut cblock = self.cblock_command(args).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut text) = (BufReader::new(cblock.stderr.take().unwrap()), String::new());
        while !text.contains("is running as") {
            assert!(stderr.read_line(&mut text).unwrap() > 0, "{text}");
        }
        let listing = self.hadoop("fs -ls out");
        self.scratch.shell(&format!("kill {}", cblock.id())).ok();
        stderr.read_to_string(&mut text).unwrap();
        assert_eq!(cblock.wait().unwrap().signal(), Some(15), "{text}");
        (listing, text)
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

/// A reducer whose first attempt at the first partition does this before it starts.
fn delayed_reducer(scratch: &Scratch, name: &str, delay: &str) {
    let reducer = STREAMING.join("cblock-reduce");
    let script = format!(
        "#!/bin/sh\ncase $mapreduce_task_attempt_id in *_r_000000_0) {delay} ;; esac\nexec {reducer:?} \"$@\"\n"
    );
    write_program(scratch, name, &script);
}

const WITH_MODEL: &str = "data/in --model model.cblock";

/// One test, because starting the cluster is slow.
#[test]
#[ignore = "needs Java, Maven and user namespaces"]
fn on_hdfs_and_yarn_the_pairs_are_those_of_cblock_pairs_whatever_goes_wrong() {
    let scratch = Scratch::new();
    let (header, records) = people(&scratch, 3000);
    scratch.write("data/in/a.csv", header.clone() + &records[..2000].concat());
    scratch.write("data/in/b.csv.gz", gzip(&(header.clone() + &records[2000..].concat())));
    scratch.write("data/new.csv", header.clone() + &records[..200].concat());
    scratch.write("data/bad.csv", header.clone() + &records[..5].concat() + "2,Bo\n");
    for (land, records) in ["東京", "大阪"].iter().zip(records.chunks(300)) {
        scratch
            .write(&format!("data/lands/land={land}/part-0"), header.clone() + &records.concat());
    }
    let copy = |id| format!("copy{id},{}", records[0].split_once(',').unwrap().1);
    scratch.write("data/hot.csv", header + &(0..2000).map(copy).collect::<String>());
    let mut cluster = Cluster::start(&scratch);
    cluster.hadoop("fs -put data data");
    Run::of(&mut cluster.command("hadoop", "fs -mkdir /elsewhere"), b"")
        .fails(&["Permission denied"]);

    tasks_that_fail_once_are_retried(&cluster);
    a_chain_with_fields_gives_pairs_that_resolve_takes(&cluster);
    cluster.assert_same(
        "against",
        "data/new.csv --against data/in --model model.cblock -k 2",
        "--reducers 2",
    );
    cluster.cblock("data/lands --within land -o out/lands --save-model lands.cblock").ok();
    cluster.assert_output("lands", "data/lands --model lands.cblock");
    a_failure_has_the_tasks_message(&cluster);
    an_interrupted_job_is_killed(&cluster);
    a_straggler_is_overtaken(&cluster);
    a_slow_key_is_not_timed_out(&cluster);
    a_node_manager_is_lost(&mut cluster);
    assert!(!cluster.hadoop("fs -ls out").contains("_cblock-"));
    assert_eq!(names_in(&scratch.path("tmp")), [""; 0]);
}

fn tasks_that_fail_once_are_retried(cluster: &Cluster) {
    let scratch = cluster.scratch;
    write_program(scratch, "flaky-map", &flaky_mapper(scratch));
    // Two splits of the plain file and one of the compressed one, in the sampling job too.
    let run = cluster.cblock(
        "data/in -o out/pairs --sample-size 600 --max-block-size 10 --save-model model.cblock \
         --reducers 2 --mapper flaky-map",
    );
    let run = run.notes(&["Sampled 600 of 3,000 records", "headers 2; keys ", "records 3,000"]);
    assert_eq!(run.stderr.matches("retried 1 failed task attempt").count(), 2, "{}", run.stderr);
    let attempts = scratch.read("attempts");
    assert_eq!(attempts.lines().count(), 2 * (3 + 1));
    assert_eq!(BTreeSet::from_iter(attempts.lines()).len(), 2, "both nodes should run tasks");
    cluster.assert_output("pairs", WITH_MODEL);
    for part in ["part-00000", "part-00001"] {
        assert!(!scratch.read(&format!("out-pairs/{part}")).is_empty());
    }
}

fn a_chain_with_fields_gives_pairs_that_resolve_takes(cluster: &Cluster) {
    cluster.assert_same("best", &format!("{WITH_MODEL} --top-k 2 --fields"), "--reducers 2");
    let entities = cluster.scratch.run("resolve people.csv --pairs out-best").ok().stdout;
    let distinct = BTreeSet::from_iter(entities.lines().map(|line| line.split(',').nth(1)));
    // About two in three of the made-up records are different people.
    assert!((1800..2200).contains(&distinct.len()), "{}", distinct.len());
}

/// The cluster does not aggregate logs, and the client prints only the exit code.
fn a_failure_has_the_tasks_message(cluster: &Cluster) {
    let failing = "data/bad.csv -o out/bad --model model.cblock \
                   -D mapreduce.job.maps=1 -D mapreduce.map.maxattempts=1";
    let message = "/data/bad.csv: line 7: expected 8 fields, found 2";
    cluster.cblock(failing).fails(&["the pairs job failed: cblock-map: hdfs://", message]);
}

fn an_interrupted_job_is_killed(cluster: &Cluster) {
    write_program(cluster.scratch, "endless-map", "#!/bin/sh\nexec sleep 1000\n");
    let (listing, stderr) =
        cluster.interrupt(&format!("{WITH_MODEL} -o out/never --mapper endless-map"));
    assert!(stderr.contains("killed job_"), "{stderr}");
    let scratch_folder = listing.lines().find(|line| line.contains("_cblock-"));
    assert!(scratch_folder.is_some_and(|line| line.starts_with("drwx------")), "{listing}");
}

fn a_straggler_is_overtaken(cluster: &Cluster) {
    delayed_reducer(cluster.scratch, "straggler", "sleep 1000");
    let flags = "--reducer straggler --reducers 2 --verbose -D mapreduce.reduce.speculative=true";
    let stderr = cluster.assert_same("speculative", WITH_MODEL, flags);
    assert!(stderr.contains("Killed reduce tasks=") && !stderr.contains("retried"), "{stderr}");
}

/// The reducer cannot write the hot key's pairs, nor read on, for twice the time-out.
fn a_slow_key_is_not_timed_out(cluster: &Cluster) {
    let reducer = STREAMING.join("cblock-reduce");
    let script = format!("#!/bin/bash\nset -o pipefail\n{reducer:?} \"$@\" | (sleep 40; cat)\n");
    write_program(cluster.scratch, "slow", &script);
    let flags = "--reducer slow -D mapreduce.task.timeout=20000 -D mapreduce.reduce.maxattempts=1 \
                 -D mapreduce.task.timeout.check-interval-ms=500";
    cluster.assert_same("slow", "data/hot.csv --model model.cblock", flags);
}

/// The node goes when the maps have ended, so their output there is lost too.
fn a_node_manager_is_lost(cluster: &mut Cluster) {
    let (scratch, port) = (cluster.scratch, cluster.scratch.path("port"));
    // The job's master may start again, and number its attempts from 1000.
    delayed_reducer(scratch, "doomed", &format!("echo $NM_PORT > {port:?}; sleep 1000"));
    let args = format!("{WITH_MODEL} -o out/lost --reducer doomed --reducers 2");
    let job = cluster.cblock_command(&args).stderr(Stdio::piped()).spawn().unwrap();
    let read_port = |_| {
        std::thread::sleep(Duration::from_secs(1));
        fs::read(&port).ok().filter(|port| port.ends_with(b"\n"))
    };
    let port = (0..WAIT_SECONDS).find_map(read_port).expect("no reducer started");
    cluster.process.stdin.as_mut().unwrap().write_all(&port).unwrap();
    let output = job.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    cluster.assert_output("lost", WITH_MODEL);
}
