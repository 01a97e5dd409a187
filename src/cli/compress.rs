//! `bddarc compress`.

use std::io::{BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use super::common::{Bar, CodingArgs, Context, Failure, Input, OutputArgs, warn};
use crate::frame::{self, FrameError};

/// Compress one file to a .bddz file, as gzip or xz would
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc compress reach.bdd -o reach.bdd.bddz")]
pub struct Args {
    /// The file [default: standard input]
    #[arg(value_parser = super::common::file_or_stream())]
    file: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    coding: CodingArgs,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let mut input = Input::open(args.file.as_deref())?;
    let output = args.output.open_like(&input)?;
    if output.file.is_terminal() && !args.output.force {
        return Err(Failure::with_status(
            Failure::USAGE,
            "a frame is not for a terminal; name a file with -o, or use a pipe",
        ));
    }
    let (bar, mut writer) = (Bar::new(context, "compressing"), BufWriter::new(&output.file));
    if let Some(found) = input.reader.get_ref().metadata().ok().filter(|it| it.is_file()) {
        bar.set(0, found.len());
    }
    let report =
        frame::compress_stream(&mut input.reader, &mut writer, &args.coding.options(context));
    let report =
        report.and_then(|report| writer.flush().map(|()| report).map_err(FrameError::Write));
    if let Ok(report) = &report {
        bar.set(report.source_size, report.source_size);
    }
    drop((bar, writer));
    let report = report.map_err(|error| Failure::frame(&input.name, &output.name, error))?;
    if let Some(warning) = report.warning() {
        warn(&input.name, warning);
    }
    output.finish()
}
