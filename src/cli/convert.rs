//! `bddarc convert`.

use std::path::PathBuf;

use super::common::{Context, ConversionArgs, Failure, OutputArgs, Subject, converted};
use crate::format::reading::Need;

/// Write a diagram in another tool's format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc convert model.dddmp --to buddy --root 0 -o model.bdd")]
#[command(mut_arg("to", |to| to.required(true)))]
pub struct Args {
    /// A diagram's file, a frame, or ARCHIVE:NAME [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    conversion: ConversionArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let conversion = args.conversion.asked(&context.limits()).expect("the flag is required");
    args.output.check()?;
    let (name, subject) = Subject::open(args.file.as_deref(), Need::Nodes, context)?;
    let mut output = args.output.open_for(subject.mode())?;
    let parsed = subject.into_diagram(&name)?.parsed;
    output.write(&converted(name, parsed, &conversion)?)?;
    output.finish()
}
