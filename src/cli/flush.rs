//! `bddarc flush`.

use std::path::PathBuf;

use super::common::{Context, Failure, count, distinct_tags, print_json, warn};
use super::get::failure;
use crate::archive::Revision;
use crate::archive::internal::split_tag;
use crate::daemon::{self, Flushed};

/// Wait until a running daemon has stored every finished file, and tag that run
#[derive(clap::Args)]
#[command(
    after_help = "A run is all files that were written since the flush before, changed or not. \
    To restore it, give --tag KEY=VALUE and --any-version to `bddarc extract`.\n\n\
    Example:\n  bddarc flush --socket bddarc.sock --tag night=2026-12-24"
)]
pub struct Args {
    /// The daemon's socket
    #[arg(long, value_name = "PATH", value_parser = super::common::local_path())]
    socket: PathBuf,
    /// Give this tag to the files of the run; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Print the daemon's status as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let query = daemon::revision_query(&Revision::Tagged(distinct_tags(&args.tag)?));
    let route = format!("/v1/flush?{}", query.trim_start_matches('&'));
    let flushed: Flushed = daemon::post(&args.socket, &route)
        .and_then(daemon::Response::json)
        .map_err(|error| failure(&args.socket, error))?;
    let status = &flushed.status;
    for name in &status.broken_files {
        warn(name, "is cut short or malformed; it is stored as it is");
    }
    if status.waiting > 0 {
        let waiting = count(status.waiting as usize, "file");
        warn(
            &status.directory,
            format!("{waiting} still being written; `bddarc status` names them"),
        );
    }
    context.note(match flushed.tagged {
        Some(files) => format!("every finished file is stored; tagged {}", count(files, "file")),
        None => "every finished file is stored".into(),
    });
    if args.json { print_json(&flushed) } else { Ok(()) }
}
