//! `bddarc recover`.

use std::path::PathBuf;

use super::common::{Bar, Context, Failure, count, shown, warn};
use crate::archive::{self, Cause};
use crate::escape::EscapedPath;

/// Save the undamaged entries of a damaged archive in a new one
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if every entry was saved, and 3 if some were lost or may have been.\n\n\
    Example:\n  bddarc recover results.bdda -o saved.bdda"
)]
pub struct Args {
    /// The damaged archive, which is only read
    #[arg(value_parser = super::common::archive_path())]
    damaged: PathBuf,
    /// The new archive
    #[arg(short, long, value_name = "NEW", value_parser = super::common::archive_path())]
    output: PathBuf,
    /// Overwrite NEW if it exists
    #[arg(short, long)]
    force: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (bar, path) = (Bar::new(context, "recovering"), shown(&args.damaged));
    let recovery = archive::recover(
        &args.damaged,
        &args.output,
        args.force,
        &context.limits(),
        &|done, total| bar.set(done, total),
    )
    .map_err(|error| match *error.cause {
        Cause::NotAnArchive => Failure::of(&path, "has no trace of an archive; nothing was saved"),
        _ => error.into(),
    })?;
    drop(bar);
    recovery.warnings.iter().for_each(|warning| warn(args.output.escaped(), warning));
    for problem in &recovery.problems {
        warn(&path, format!("{}{problem}", if problem.name.is_some() { "lost " } else { "" }));
    }
    let saved = format!("saved {} to {}", count(recovery.saved, "entry"), args.output.escaped());
    let caution = "stop all writers before you replace the old archive with the new one";
    if recovery.is_complete() {
        context.note(format!("{saved}; nothing is lost; {caution}"));
        return Ok(());
    }
    let named = recovery.problems.iter().filter(|problem| problem.name.is_some()).count();
    let lost = match (named, recovery.may_lack_more) {
        (0, _) => "others may be gone without a trace".into(),
        (_, true) => format!("lost {}, and perhaps more without a trace", count(named, "entry")),
        (_, false) => format!("lost {}", count(named, "entry")),
    };
    Err(Failure::of(path, format!("{saved}; {lost}; {caution}, and keep the damaged file"))
        .into_status(Failure::DAMAGE))
}
