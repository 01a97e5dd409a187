//! `bddarc mount`.

use std::path::PathBuf;

use super::common::{AsOfArgs, Context, Failure};
use crate::{mount, serving};

/// Show an archive as a read-only directory until you press Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mkdir view && bddarc mount results.bdda view")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// An empty directory
    #[arg(value_name = "DIR", value_parser = super::common::local_path())]
    directory: PathBuf,
    #[command(flatten)]
    date: AsOfArgs,
    /// Keep decoded files in this much memory [default: a sixteenth of the budget, at most 256MiB]
    #[arg(long, value_name = "SIZE")]
    cache: Option<bytesize::ByteSize>,
    /// Let other users read the entries whose modes allow it
    #[arg(long)]
    allow_other: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    serving::log::set_quiet(context.quiet);
    Ok(mount::run(
        &args.archive,
        &args.directory,
        context.read_options(),
        args.cache.map(|size| size.0),
        args.allow_other,
        args.date.as_of,
    )?)
}
