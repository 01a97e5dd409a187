//! Teaches the argument parser the names of the codecs.

use clap::builder::PossibleValue;

use crate::Codec;

impl clap::ValueEnum for Codec {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Fast, Self::Paper, Self::Best]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Fast => "It is the quickest to read, and suits files that are read often",
            Self::Paper => {
                "It is the method that Hansen, Rao and Tiedemann published, for comparison"
            }
            Self::Best => {
                "It gives the smallest files and is much slower, so it suits files that are kept"
            }
        };
        Some(PossibleValue::new(self.name()).help(help))
    }
}
