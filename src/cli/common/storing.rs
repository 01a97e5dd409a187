//! The flags of the commands that compress.

use super::{Context, Failure};
use crate::archive::{MOST_PARITY, Tags};
use crate::diagram::Kind;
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
            .with_limits(context.limits_for_coding())
    }
}

#[derive(clap::Args)]
pub struct KindArgs {
    /// What a file holds whose format does not say: bdd or zdd [default: what it shows, else bdd]
    #[arg(long, value_parser = Kind::stated)]
    pub kind: Option<Kind>,
}

/// How files are taken in.
#[derive(clap::Args)]
pub struct IntakeArgs {
    #[command(flatten)]
    pub stated: KindArgs,
    /// Store the content of gzip, xz, bzip2 and zstd files, under the name without the suffix
    #[arg(long)]
    pub unwrap: bool,
}

/// How an archive is kept.
#[derive(clap::Args)]
pub struct KeepingArgs {
    /// Parity that mends damage, or 0 for none; the archive remembers it [new files: 5, buckets: 0]
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub parity: Option<u8>,
    /// Code every entry without a base, so that damage to one harms no other
    #[arg(long, conflicts_with = "series")]
    alone: bool,
    /// Code entries against earlier ones even without parity; the archive remembers it
    #[arg(long)]
    series: bool,
}

impl KeepingArgs {
    pub fn series(&self) -> Option<bool> {
        (self.alone || self.series).then_some(self.series)
    }
}

fn percentage(text: &str) -> Result<u8, String> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number
        .filter(|&percent| percent <= MOST_PARITY)
        .ok_or(format!("expected a whole number from 0 to {MOST_PARITY}"))
}

/// A key has one value, so a second would be lost.
pub fn distinct_tags(given: &[(String, String)]) -> Result<Tags, Failure> {
    let tags = Tags::from_iter(given.iter().cloned());
    match given.iter().find(|(key, value)| tags[key] != *value) {
        Some((key, _)) => {
            let advice = format!("the tag `{key}` has two values; give each a key of its own");
            Err(Failure::with_status(Failure::USAGE, advice))
        }
        None => Ok(tags),
    }
}
