//! `bddarc get`.

use super::{Context, Failure};

/// The get command
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _context: &Context) -> Result<(), Failure> {
    Err(Failure::silent(1))
}
