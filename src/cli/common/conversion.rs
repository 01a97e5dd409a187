//! `--to`, and the flags that go with it.

use std::fmt::Display;

use clap::builder::PossibleValue;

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
    /// Number the variables from the top level down, and print their old and new numbers
    #[arg(long, requires = "to")]
    pub renumber: bool,
    /// Turn the diagram into a bdd or a zdd [default: keep its kind if the format allows]
    #[arg(long = "as", value_name = "KIND", requires = "to", value_parser = Kind::stated)]
    new_kind: Option<Kind>,
    /// Write the dialect of DDDMP that this tool reads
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

/// Returns the converted file, and warns of what the new format cannot hold.
pub fn converted(
    subject: impl Display,
    file: Parsed,
    conversion: &Conversion,
) -> Result<Vec<u8>, Failure> {
    conversion
        .of_file(&subject, file, &Failures::default())
        .map_err(|error| Failure::of(subject, error))
}

impl clap::ValueEnum for Target {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Buddy => "BuDDy and JavaBDD",
            Self::Dddmp => "DDDMP 2.0 text, for CUDD, OxiDD and dd",
            Self::DddmpBinary => "DDDMP 2.0 binary, for CUDD and OxiDD",
            Self::LibBdd => "biodivine-lib-bdd text",
            Self::LibBddBytes => "biodivine-lib-bdd bytes",
            Self::DdJson => "JSON of the Python package dd",
            Self::Sylvan => "A Sylvan dump",
            Self::Graphillion => "A Graphillion dump, which is a ZDD",
            Self::Dot => "A Graphviz drawing",
        };
        Some(PossibleValue::new(self.name()).help(help))
    }
}

impl clap::ValueEnum for Tool {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Cudd, Self::Oxidd, Self::Dd]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Cudd => ("cudd", "CUDD needs the line `.add` in an ADD, and cannot load a ZDD"),
            Self::Oxidd => ("oxidd", "OxiDD refuses the line `.add`"),
            Self::Dd => ("dd", "The package dd refuses the line `.rootnames`, and loads only BDDs"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}
