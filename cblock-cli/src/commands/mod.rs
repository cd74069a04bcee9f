//! A file per command.

mod block;
mod clean;
mod completions;
mod demo;
mod eval;
mod experiment;
mod explain;
mod hadoop;
mod label;
mod learn;
mod pairs;
mod refit;
mod report;
mod resolve;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Resolve(resolve::Args),
    Label(label::Args),
    Pairs(pairs::Args),
    Learn(learn::Args),
    Block(block::Args),
    Eval(eval::Args),
    Explain(explain::Args),
    Report(report::Args),
    Experiment(experiment::Args),
    Hadoop(hadoop::Args),
    Clean(clean::Args),
    Refit(refit::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Resolve(args) => resolve::run(args),
            Self::Label(args) => label::run(args),
            Self::Pairs(args) => pairs::run(args),
            Self::Learn(args) => learn::run(args),
            Self::Block(args) => block::run(args),
            Self::Eval(args) => eval::run(args),
            Self::Explain(args) => explain::run(args),
            Self::Report(args) => report::run(args),
            Self::Experiment(args) => experiment::run(args),
            Self::Hadoop(args) => hadoop::run(args),
            Self::Clean(args) => clean::run(args),
            Self::Refit(args) => refit::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}
