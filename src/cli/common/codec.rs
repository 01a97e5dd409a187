//! Teaches the argument parser the names of the codecs.

use clap::builder::PossibleValue;

use crate::Codec;

impl clap::ValueEnum for Codec {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Fast, Self::Paper, Self::Best]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Fast => "Reads about as fast as zstd: for files that are read often or sent",
            Self::Paper => "The published method of Hansen, Rao and Tiedemann: for comparison",
            Self::Best => "About half the size of fast, and much slower: for files that are kept",
        };
        Some(PossibleValue::new(self.name()).help(help))
    }
}
