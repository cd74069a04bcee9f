//! The real `cblock` binary, and the mapper and the reducer beside it.

mod audit;
mod cases;
mod clean;
mod cluster;
mod cluster_dialects;
mod commands;
mod common;
mod explain;
mod explained;
mod files_columns;
mod hadoop_command;
#[cfg(unix)]
mod hadoop_home;
mod hints;
#[cfg(unix)]
mod label_terminal;
mod labels;
mod limits;
mod manual;
mod messy_data;
mod mini_cluster;
mod misleading_tables;
mod misread;
mod output_formats;
mod pipes;
mod report;
mod report_browser;
mod resolve;
mod safe_output;
mod sample;
mod scope;
mod selection;
mod spellings;
mod unseen_records;
mod writers;
