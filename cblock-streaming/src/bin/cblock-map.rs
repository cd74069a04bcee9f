//! The Hadoop Streaming mapper: record lines in, `key<TAB>line` out.

use cblock_streaming::hadoop::{Role, main_of};

fn main() -> std::process::ExitCode {
    main_of(Role::Map)
}
