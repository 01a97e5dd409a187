//! The flags of the commands that compress.

use super::Context;
use crate::{Codec, Options};

#[derive(clap::Args)]
pub struct CodingArgs {
    /// How to code the graph
    #[arg(long, value_enum, default_value_t)]
    codec: Codec,
    /// Drop node ids and node order: the same diagram comes back, but not the same bytes
    #[arg(long)]
    canonical: bool,
}

impl CodingArgs {
    pub fn options(&self, context: &Context) -> Options {
        Options::default()
            .with_codec(self.codec)
            .with_canonical(self.canonical)
            .with_limits(context.limits())
    }
}
