//! Teaches the argument parser the names of the codecs.

use clap::builder::PossibleValue;

use crate::Codec;

impl clap::ValueEnum for Codec {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Fast, Self::Paper, Self::Best]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Fast => {
                "The streams of Hansen, Rao and Tiedemann, then zstd: for scratch data and hot reads"
            }
            Self::Paper => "The same streams, then LZMA: the published method",
            Self::Best => "A context model and an arithmetic coder: for archives",
        };
        Some(PossibleValue::new(self.name()).help(help))
    }
}
