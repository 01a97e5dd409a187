//! `--to`, and the flags that go with it.

use std::fmt::Display;

use super::{Failure, Failures, KindArgs};
use crate::Limits;
use crate::convert::{ConvertOptions, Target, Tool};
use crate::diagram::Kind;
use crate::format::Parsed;
use crate::tasks::Conversion;

#[derive(clap::Args)]
pub struct ConversionArgs {
    /// Convert to this format
    #[arg(long, value_enum, value_name = "FORMAT")]
    pub to: Option<Target>,
    /// Keep only this root, by name or by number from 0
    #[arg(long, requires = "to")]
    pub root: Option<String>,
    /// Number the variables by level, and print the map
    #[arg(long, requires = "to")]
    pub renumber: bool,
    /// Turn it into a bdd or a zdd [default: as it is, if the format holds that]
    #[arg(long = "as", value_name = "KIND", requires = "to", value_parser = Kind::stated)]
    new_kind: Option<Kind>,
    /// Write DDDMP as this tool needs it
    #[arg(long = "for", value_enum, value_name = "TOOL", requires = "to")]
    tool: Option<Tool>,
    /// Draw without complement edges
    #[arg(long, requires = "to")]
    no_complement: bool,
    #[command(flatten)]
    stated: KindArgs,
}

impl ConversionArgs {
    pub fn asked(&self, limits: &Limits) -> Option<Conversion> {
        let options = ConvertOptions {
            root: self.root.clone(),
            renumber: self.renumber,
            kind: self.new_kind,
            tool: self.tool,
            no_complement: self.no_complement,
            memory: Some(limits.memory),
        };
        Some(Conversion { target: self.to?, options, stated: self.stated.kind })
    }
}

/// The converted file, after telling the user what it lacks.
pub fn converted(
    subject: impl Display,
    file: Parsed,
    conversion: &Conversion,
) -> Result<Vec<u8>, Failure> {
    conversion
        .of_file(&subject, file, &Failures::default())
        .map_err(|error| Failure::of(subject, error))
}
