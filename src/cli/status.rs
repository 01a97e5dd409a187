//! `bddarc status`.

use super::{Context, Failure};

/// The status command
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _context: &Context) -> Result<(), Failure> {
    Err(Failure::silent(1))
}
