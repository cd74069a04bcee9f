//! Builds `cblock-map` and `cblock-reduce` for the tests that run them.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::common::{CBLOCK, Run};

/// The folder of the mapper and the reducer. Cargo builds only this package's binary for its tests.
pub static STREAMING: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    // At the root, cargo takes the default members, which leave out the Python package.
    cargo.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    cargo.args(["build", "--offline", "--message-format=json"]);
    // Built as for their own tests, which after a plain `cargo test` leaves nothing to do.
    cargo.args(["--test", "integration", "--target-dir"]);
    cargo.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap());
    cargo.args(Path::new(CBLOCK).ends_with("release/cblock").then_some("--release"));
    let executable = |message: &str| {
        let message: serde_json::Value = serde_json::from_str(message).ok()?;
        let path = Path::new(message["executable"].as_str()?);
        path.parent().filter(|_| path.ends_with("cblock-map")).map(PathBuf::from)
    };
    Run::of(&mut cargo, b"").ok().stdout.lines().find_map(executable).unwrap()
});
