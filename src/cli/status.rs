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
    let read = |response| {
        serde_json::from_reader(response).map_err(|error| std::io::Error::from(error).into())
    };
    let status: Status = daemon::request(&args.socket, "/v1/status")
        .and_then(read)
        .map_err(|error| failure(&args.socket, error))?;
    if args.json {
        return print_json(&status);
    }
    let time = status.last_scrub.and_then(|it| jiff::Timestamp::from_second(it as i64).ok());
    let damage = if status.damaged { "; damage is left" } else { "" };
    let scrub = time.map_or("not yet".into(), |time| {
        format!("{time} ({} mended so far{damage})", size(status.bytes_mended))
    });
    let lines = [
        (
            "directory",
            format!("{}{}", status.directory, if status.polling { " (polled)" } else { "" }),
        ),
        ("archive", status.archive),
        (
            "stored",
            format!("{} ({} in {})", status.stored, size(status.bytes_in), size(status.bytes_out)),
        ),
        ("removed", status.removed.to_string()),
        ("passed over", status.passed_over.to_string()),
        ("waiting", status.waiting.to_string()),
        ("failed", status.failed.to_string()),
        ("requests", format!("{} ({} decoded)", status.requests, status.decodes)),
        ("last scrub", scrub),
        ("last error", status.last_error.unwrap_or("none".into())),
    ];
    print(facts(
        lines.into_iter().chain(status.failures.into_iter().map(|error| ("failing", error))),
    ))
}
