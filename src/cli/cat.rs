//! `bddarc cat`.

use std::path::PathBuf;

use super::common::{Context, EntryArgs, Failure, converted, warn};

/// Write one entry to standard output, or to a file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc cat results.bdda runs/reach.bdd --to dddmp")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    #[command(flatten)]
    entry: EntryArgs,
}

pub fn run(Args { archive: path, entry: args }: Args, context: &Context) -> Result<(), Failure> {
    let archive = context.open(&path)?;
    let entry = archive.require(args.stored_name(), args.version)?;
    if let Some(latest) =
        archive.latest(entry.name())?.filter(|it| !it.is_file() && args.version.is_none())
    {
        let (sort, version) = (latest.file_type.name(), entry.version);
        warn(entry.name(), format!("is now a {sort}; this is the file of version {version}"));
    }
    let mut output = args.output.open_for(Some(entry.metadata.mode))?;
    match args.conversion.asked(archive.limits()) {
        None => archive
            .write_to(&entry, &output.file)
            .map_err(|error| Failure::restoring(&output.name, error))?,
        Some(conversion) => {
            output.write(&converted(entry.name(), archive.diagram(&entry)?, &conversion)?)?
        }
    }
    output.finish()
}
