//! The names of the formats.

use super::syntax::Syntax;
use super::{buddy, dd_json, dddmp, lib_bdd, ltsmin, native, sylvan};

/// A kind of file that holds a decision diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// BuDDy, JavaBDD and bddbddb.
    Buddy,
    /// Spectra's variant of the BuDDy format.
    Spectra,
    /// DDDMP 1.0 to 3.0 with a text body.
    Dddmp,
    /// DDDMP with a binary body.
    DddmpBinary,
    /// biodivine-lib-bdd, text.
    LibBdd,
    /// biodivine-lib-bdd, bytes.
    LibBddBytes,
    /// JSON of the Python package `dd`.
    DdJson,
    /// A Sylvan dump.
    Sylvan,
    /// An LTSmin model of many Sylvan dumps.
    Ltsmin,
    /// This crate's own serialisation, which holds any [`Diagram`](crate::Diagram).
    Native,
}

impl Format {
    /// In the order of detection: the surest signs first.
    pub(crate) const ALL: [Self; 10] = [
        Self::Native,
        Self::Dddmp,
        Self::DddmpBinary,
        Self::DdJson,
        Self::LibBdd,
        Self::Buddy,
        Self::Spectra,
        Self::Sylvan,
        Self::Ltsmin,
        Self::LibBddBytes,
    ];

    pub(crate) fn syntax(self) -> &'static dyn Syntax {
        match self {
            Self::Buddy => &buddy::Buddy::Plain,
            Self::Spectra => &buddy::Buddy::Spectra,
            Self::Dddmp => &dddmp::Dddmp::Text,
            Self::DddmpBinary => &dddmp::Dddmp::Binary,
            Self::LibBdd => &lib_bdd::LibBdd::Text,
            Self::LibBddBytes => &lib_bdd::LibBdd::Bytes,
            Self::DdJson => &dd_json::DdJson,
            Self::Sylvan => &sylvan::Sylvan,
            Self::Ltsmin => &ltsmin::Ltsmin,
            Self::Native => &native::Native,
        }
    }

    pub(crate) fn is_dddmp(self) -> bool {
        matches!(self, Self::Dddmp | Self::DddmpBinary)
    }

    pub(crate) fn is_text(self) -> bool {
        !matches!(self, Self::DddmpBinary | Self::LibBddBytes | Self::Sylvan | Self::Ltsmin)
    }

    /// The name used on the command line and in JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Buddy => "buddy",
            Self::Spectra => "spectra",
            Self::Dddmp => "dddmp",
            Self::DddmpBinary => "dddmp-binary",
            Self::LibBdd => "lib-bdd",
            Self::LibBddBytes => "lib-bdd-bytes",
            Self::DdJson => "dd-json",
            Self::Sylvan => "sylvan",
            Self::Ltsmin => "ltsmin",
            Self::Native => "native",
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
