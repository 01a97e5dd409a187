//! The flags of the commands that compress.

use super::{Context, Failure};
use crate::archive::{MOST_PARITY, Tags};
use crate::diagram::Kind;
use crate::{Codec, Options};

#[derive(clap::Args)]
pub struct CodingArgs {
    /// Compress the diagrams with this codec
    #[arg(long, value_enum, default_value_t)]
    codec: Codec,
    /// Save space by dropping the ids and the order of the nodes. You get the same diagram back,
    /// but not the same bytes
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
    /// Read a file as a bdd or as a zdd if its format can hold either [default: zdd if its nodes
    /// show that, and otherwise bdd]
    #[arg(long, value_parser = Kind::stated)]
    pub kind: Option<Kind>,
}

/// The flags that decide how a source is read.
#[derive(clap::Args)]
pub struct IntakeArgs {
    #[command(flatten)]
    pub stated: KindArgs,
    /// Decompress gzip, xz, bzip2 and zstd files first, and store each under its name without the
    /// suffix
    #[arg(long)]
    pub unwrap: bool,
}

/// The flags that decide how well an archive survives damage.
#[derive(clap::Args)]
pub struct ProtectionArgs {
    /// Add this much redundant data, from which `repair` can mend damage. The archive remembers the
    /// setting [default: 5 for a new archive, but 0 in a bucket]
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub parity: Option<u8>,
    /// Store each file in full, and not as a difference from a similar one, so that damage to one
    /// entry harms no other
    #[arg(long, conflicts_with = "series")]
    alone: bool,
    /// Store files as differences from similar ones even if the archive has no parity. The archive
    /// remembers the setting
    #[arg(long)]
    series: bool,
}

impl ProtectionArgs {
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

/// Collects the tags, and refuses two values for one key, since one of them would be lost.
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
