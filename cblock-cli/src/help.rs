//! Which flags each command's help shows first, and which only its long help shows.

use clap::{Arg, Command};

/// What most users need, in the order of the help.
const MAIN_FLAGS: [&str; 10] = [
    "output",
    "top_k",
    "fields",
    "id",
    "exclude",
    "link",
    "against",
    "labels",
    "model",
    "max_block_size",
];
/// The paper's flags, and those for files that cblock cannot read by itself. An error that one of
/// those would get past names it.
const RARE_FLAGS: &str = "method strategy rollup drill_down spare_size hashes max_cost cost holdout \
    target_recall max_records total_records seed row_numbers missing synonyms format separator encoding \
    header no_header skip_lines quotes no_quotes escape short_rows sheet date_order decimal";
const OTHER_HEADING: &str = "More options";

pub fn arrange(command: Command) -> Command {
    let is_main = |flag: &Arg| MAIN_FLAGS.contains(&flag.get_id().as_str());
    // In a short list, nothing is hard to find.
    if command.get_arguments().filter(|flag| is_main(flag)).count() < MAIN_FLAGS.len() / 2 {
        return command;
    }
    command.mut_args(|flag| {
        let id = flag.get_id().as_str();
        let is_rare = RARE_FLAGS.split_whitespace().any(|rare| rare == id);
        match MAIN_FLAGS.iter().position(|main| *main == id) {
            Some(order) => flag.help_heading(None).display_order(order),
            None if flag.is_positional() || flag.get_help_heading().is_some() => {
                flag.hide_short_help(is_rare)
            }
            None => flag.help_heading(OTHER_HEADING).hide_short_help(is_rare),
        }
    })
}
