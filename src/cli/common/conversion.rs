//! `--to`, and the flags that go with it.

use std::fmt::Display;

use super::{Failure, text, warn};
use crate::convert::{ConvertOptions, Target, convert};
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
}

impl ConversionArgs {
    /// The converted file, after telling the user what it lacks.
    pub fn apply(
        &self,
        subject: impl Display,
        parsed: &Parsed,
        target: Target,
    ) -> Result<Vec<u8>, Failure> {
        let options = ConvertOptions { root: self.root.clone(), renumber: self.renumber };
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
