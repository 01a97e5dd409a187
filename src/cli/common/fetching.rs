//! The arguments of the commands that give out one entry.

use std::ffi::OsString;

use super::{ConversionArgs, OutputArgs};
use crate::archive::without_dot_slash;

#[derive(clap::Args)]
pub struct EntryArgs {
    /// The entry
    pub name: OsString,
    #[command(flatten)]
    pub output: OutputArgs,
    /// Take this version, and not the latest
    #[arg(long, value_name = "N")]
    pub version: Option<u64>,
    #[command(flatten)]
    pub conversion: ConversionArgs,
}

impl EntryArgs {
    pub fn stored_name(&self) -> &[u8] {
        without_dot_slash(self.name.as_encoded_bytes())
    }
}
