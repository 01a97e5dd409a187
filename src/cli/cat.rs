//! `bddarc cat`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{Context, ConversionArgs, Failure, OutputArgs, warn};
use crate::archive::without_dot_slash;

/// Write one entry to standard output, or to a file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc cat results.bdda runs/reach.bdd --to dddmp")]
pub struct Args {
    /// The archive
    archive: PathBuf,
    /// The entry
    name: OsString,
    #[command(flatten)]
    output: OutputArgs,
    /// Take this version, and not the latest
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    #[command(flatten)]
    conversion: ConversionArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let archive = context.open(&args.archive)?;
    let entry = archive.require(without_dot_slash(args.name.as_encoded_bytes()), args.version)?;
    if let Some(latest) =
        archive.latest(entry.name())?.filter(|it| !it.is_file() && args.version.is_none())
    {
        let (sort, version) = (latest.file_type.name(), entry.version);
        warn(entry.name(), format!("is now a {sort}; this is the file of version {version}"));
    }
    let mut output = args.output.open_for(Some(entry.metadata.mode))?;
    match args.conversion.to {
        None => archive
            .write_to(&entry, &output.file)
            .map_err(|error| Failure::restoring(&output.name, error))?,
        Some(target) => output.write(&args.conversion.apply(
            entry.name(),
            archive.diagram(&entry)?,
            target,
            &context.limits(),
        )?)?,
    }
    output.finish()
}
