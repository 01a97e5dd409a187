//! `bddarc recover`.

use std::path::PathBuf;

use super::common::{Bar, Context, Failure, count, warn};
use crate::archive;

/// Copy all that is whole of a damaged archive to a new one
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if every entry was saved, and 3 if NEW lacks some.\n\n\
    Example:\n  bddarc recover results.bdda -o saved.bdda"
)]
pub struct Args {
    /// The damaged archive, which is only read
    damaged: PathBuf,
    /// The new archive
    #[arg(short, long, value_name = "NEW")]
    output: PathBuf,
    /// Overwrite NEW if it exists
    #[arg(short, long)]
    force: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (bar, path) = (Bar::new(context, "recovering"), args.damaged.display());
    let recovery = archive::recover(
        &args.damaged,
        &args.output,
        args.force,
        &context.limits(),
        &|done, total| bar.set(done, total),
    )?;
    drop(bar);
    for problem in &recovery.problems {
        warn(&path, format!("{}{problem}", if problem.name.is_some() { "lost " } else { "" }));
    }
    let saved = format!("saved {} to {}", count(recovery.saved, "entry"), args.output.display());
    if recovery.is_complete() {
        context.note(format!("{saved}; nothing is lost"));
        return Ok(());
    }
    let lost = recovery.problems.iter().filter(|problem| problem.name.is_some()).count();
    let beyond =
        if recovery.is_cut { ", and whatever lay in the part that is missing" } else { "" };
    Err(Failure::of(
        path,
        format!(
            "{saved}; lost {}{beyond}; add those again from another copy",
            count(lost, "entry")
        ),
    )
    .into_status(Failure::DAMAGE))
}
