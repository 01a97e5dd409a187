//! `bddarc cat`.

use std::path::PathBuf;

use super::common::{Context, EntryArgs, Failure, Subject, converted, warn};
use crate::archive::Revision;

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
    let (name, revision) = match args.revision()? {
        Revision::Latest => Subject::split_revision(&archive, args.stored_name())?,
        revision => (args.stored_name(), revision),
    };
    let entry = Subject::find_entry(&archive, name, &revision, context)?;
    if let Some(latest) = archive.latest(entry.name())?.filter(|it| it.version != entry.version) {
        let version = entry.version;
        match revision {
            Revision::Latest => {
                let sort = latest.file_type.name();
                warn(entry.name(), format!("is now a {sort}; this is the file of version {version}"));
            }
            Revision::Tagged(_) => context.note(format!(
                "{}: version {version} is the newest with those tags; without --tag you get version {}",
                entry.name(),
                latest.version
            )),
            _ => {}
        }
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
