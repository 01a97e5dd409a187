//! `bddarc cat`.

use super::{Context, Failure};

/// The cat command
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _context: &Context) -> Result<(), Failure> {
    Err(Failure::failed("not built yet"))
}
