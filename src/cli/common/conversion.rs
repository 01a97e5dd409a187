//! `--to`, and the flags that go with it.

use std::fmt::Display;

use super::{Failure, KindArgs, text, warn};
use crate::Limits;
use crate::convert::{ConvertOptions, Target, Tool, convert};
use crate::diagram::Kind;
use crate::format::Parsed;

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
    /// The converted file, after telling the user what it lacks.
    pub fn apply(
        &self,
        subject: impl Display,
        parsed: Parsed,
        target: Target,
        limits: &Limits,
    ) -> Result<Vec<u8>, Failure> {
        let parsed = parsed.with_kind(self.stated.kind);
        let options = ConvertOptions {
            root: self.root.clone(),
            renumber: self.renumber,
            kind: self.new_kind,
            tool: self.tool,
            no_complement: self.no_complement,
            memory: Some(limits.memory),
        };
        let converted = convert(&parsed.diagram, target, &options)
            .map_err(|error| Failure::of(&subject, error))?;
        parsed
            .warnings
            .iter()
            .chain(&converted.warnings)
            .for_each(|warning| warn(&subject, warning));
        // The result cannot be understood without the map, so `--quiet` does not hide it.
        converted
            .renumbered
            .iter()
            .for_each(|(old, new)| text::say(None, format!("{subject}: variable {old} -> {new}")));
        Ok(converted.bytes)
    }
}
