//! The arguments of the commands that give out one entry.

use std::ffi::OsString;

use super::{AsOfArgs, ConversionArgs, Failure, OutputArgs, distinct_tags};
use crate::archive::internal::split_tag;
use crate::archive::{Revision, without_dot_slash};

#[derive(clap::Args)]
pub struct EntryArgs {
    /// The name of the entry
    pub name: OsString,
    #[command(flatten)]
    pub output: OutputArgs,
    /// Take this version, and not the latest
    #[arg(long, value_name = "N", conflicts_with = "as_of")]
    version: Option<u64>,
    #[command(flatten)]
    date: AsOfArgs,
    /// Take the newest version that has this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag, conflicts_with_all = ["version", "as_of"])]
    tag: Vec<(String, String)>,
    /// `extract` needs this flag beside --tag, so it is accepted here too, where it is implied
    #[arg(long, requires = "tag", hide = true)]
    any_version: bool,
    #[command(flatten)]
    pub conversion: ConversionArgs,
}

impl EntryArgs {
    pub fn revision(&self) -> Result<Revision, Failure> {
        Ok(match (self.version, self.date.as_of) {
            (Some(version), _) => Revision::Number(version),
            (_, Some(time)) => Revision::AsOf(time),
            _ if self.tag.is_empty() => Revision::Latest,
            _ => Revision::Tagged(distinct_tags(&self.tag)?),
        })
    }

    pub fn stored_name(&self) -> &[u8] {
        without_dot_slash(self.name.as_encoded_bytes())
    }
}
