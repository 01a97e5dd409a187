//! `bddarc status`.

use std::path::PathBuf;

use super::common::{Context, Failure, facts, print, print_json, size};
use super::get::failure;
use crate::daemon::{self, Status};

/// Show what a running daemon has done, and what it is waiting for
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc status --socket bddarc.sock")]
pub struct Args {
    /// The daemon's socket
    #[arg(long, value_name = "PATH", value_parser = super::common::local_path())]
    socket: PathBuf,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, _: &Context) -> Result<(), Failure> {
    let status: Status = daemon::get(&args.socket, "/v1/status")
        .and_then(daemon::Response::json)
        .map_err(|error| failure(&args.socket, error))?;
    if args.json {
        return print_json(&status);
    }
    let calendar = crate::calendar::Calendar::local();
    let time = status.last_scrub.map(|time| calendar.format_exactly(time as i64));
    let damage = if status.damaged { "; damage is left" } else { "" };
    let scrub = time.map_or("not yet".into(), |time| {
        format!("{time} ({} mended so far{damage})", size(status.bytes_mended))
    });
    let lines = [
        (
            "directory",
            format!("{}{}", status.directory, if status.polling { " (polled)" } else { "" }),
        ),
        ("archive", format!("{} ({})", status.archive, size(status.archive_size))),
        (
            "stored",
            format!("{} ({} in {})", status.stored, size(status.bytes_in), size(status.bytes_out)),
        ),
        (
            "last stored",
            status.last_stored.map_or("not yet".into(), |it| calendar.format_exactly(it)),
        ),
        ("removed", status.removed.to_string()),
        ("passed over", status.passed_over.to_string()),
        ("waiting", status.waiting.to_string()),
        ("broken", status.broken.to_string()),
        ("failed", status.failed.to_string()),
        ("requests", format!("{} ({} decoded)", status.requests, status.decodes)),
        ("last scrub", scrub),
        ("last error", status.last_error.unwrap_or("none".into())),
    ];
    let waiting = status.waiting_files.into_iter().map(|name| ("waiting for", name));
    let broken = status.broken_files.into_iter().map(|name| ("broken file", name));
    let failing = status.failures.into_iter().map(|error| ("failing", error));
    print(facts(lines.into_iter().chain(waiting).chain(broken).chain(failing)))
}
