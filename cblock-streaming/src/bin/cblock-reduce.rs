//! The Hadoop Streaming reducer: sorted `key<TAB>line` in, `left,right,score` out.

use cblock_streaming::hadoop::{Role, main_of};

fn main() -> std::process::ExitCode {
    main_of(Role::Reduce)
}
