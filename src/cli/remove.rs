//! `bddarc remove`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Context, Failure, count, print};
use crate::archive::{Selection, Writer};

/// Remove names, with all their versions, from an archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc remove results.bdda 'scratch/*' --dry-run")]
pub struct Args {
    /// The archive
    archive: PathBuf,
    /// Names, directories or globs
    #[arg(required = true, value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Show what would be removed, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let selection = Selection {
        patterns: args.patterns.into_iter().map(OsString::into_vec).collect(),
        ..Selection::default()
    };
    if args.dry_run {
        let entries = context.open(&args.archive)?.select(&selection)?;
        return print(
            entries
                .iter()
                .map(|entry| format!("would remove {}\n", entry.name()))
                .collect::<String>(),
        );
    }
    let removed = Writer::open(&args.archive)?.remove(&selection)?;
    context.note(format!(
        "removed {}; `bddarc compact` frees the space",
        count(removed.len(), "name")
    ));
    Ok(())
}
