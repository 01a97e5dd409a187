//! `bddarc decompress`.

use std::path::PathBuf;

use super::common::{Bar, Context, ConversionArgs, Failure, Input, OutputArgs, converted};
use crate::frame::{self, FrameError};

/// Restore the original from a .bddz file, or from several that were concatenated
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc decompress reach.bdd.bddz -o reach.bdd")]
pub struct Args {
    /// The .bddz file [default: standard input]
    #[arg(value_parser = super::common::file_or_stream())]
    file: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    conversion: ConversionArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let mut input = Input::open(args.file.as_deref())?;
    let mut output = args.output.open_like(&input)?;
    let limits = context.limits();
    let _bar = (!std::io::IsTerminal::is_terminal(&output.file))
        .then(|| Bar::new(context, "decompressing"));
    for earlier_frames in 0.. {
        let failed = |error| match error {
            FrameError::NotAFrame if earlier_frames > 0 => Failure::frame(
                &input.name,
                &output.name,
                FrameError::damaged("other bytes follow it"),
            ),
            error => Failure::frame(&input.name, &output.name, error),
        };
        match args.conversion.asked(&limits) {
            None => {
                _ = frame::decompress_stream(&mut input.reader, &output.file, &limits)
                    .map_err(failed)?
            }
            Some(conversion) => {
                let parsed =
                    frame::decompress_diagram(&mut input.reader, &limits).map_err(failed)?;
                output.write(&converted(&input.name, parsed, &conversion)?)?;
            }
        }
        if input.peek()?.is_empty() {
            break;
        }
    }
    output.finish()
}
