//! `bddarc convert`.

use std::path::{Path, PathBuf};

use clap::builder::Resettable;

use super::common::{Context, ConversionArgs, Failure, OutputArgs, Subject, converted};
use crate::convert::Target;
use crate::format::reading::Need;

/// Write a diagram in another tool's format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc convert model.dddmp --to buddy --root 0 -o model.bdd")]
// The flags of a conversion need no `--to` here, since the suffix of the output can take its place.
#[command(mut_args = |flag| flag.requires(Resettable::Reset))]
#[command(mut_arg("to", |to| to.help("Convert to this format [default: the one that the suffix of OUT names]")))]
pub struct Args {
    /// A diagram's file, a .bddz file, or ARCHIVE:NAME [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    conversion: ConversionArgs,
    #[command(flatten)]
    output: OutputArgs,
}

/// Returns the format that a suffix names. `.bdd` and `.zdd` name none, since many tools use them.
fn format_of(path: &Path) -> Option<Target> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "json" => Some(Target::DdJson),
        "gv" => Some(Target::Dot),
        suffix => Target::ALL.into_iter().find(|target| target.name() == suffix),
    }
}

pub fn run(mut args: Args, context: &Context) -> Result<(), Failure> {
    args.conversion.to = args.conversion.to.or(args.output.path().and_then(format_of));
    let conversion = args.conversion.asked(&context.limits()).ok_or_else(|| {
        let message = "name the format with --to FORMAT, or give -o a file that ends in .dddmp, \
            .json or .dot; `bddarc help convert` lists the formats";
        Failure::with_status(Failure::USAGE, message)
    })?;
    args.output.check()?;
    let (name, subject) = Subject::open(args.file.as_deref(), Need::Nodes, context)?;
    let mut output = args.output.open_for(subject.mode())?;
    let parsed = subject.into_diagram(&name)?.parsed;
    output.write(&converted(name, parsed, &conversion)?)?;
    output.finish()
}
