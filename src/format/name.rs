//! The names of the formats.

use super::syntax::Syntax;
use super::{
    buddy, dd_json, dddmp, ddueruem, graphillion, ldd, lib_bdd, ltsmin, native, sapporo, sylvan,
};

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
    /// A family of sets that Graphillion dumped.
    Graphillion,
    /// What SAPPOROBDD and TdZdd export.
    Sapporo,
    /// List decision diagrams of LTSmin and Sylvan.
    Ldd,
    /// The feature-model compiler ddueruem.
    Ddueruem,
}

impl Format {
    /// All formats in the order of detection, which tries those with the surest signs first.
    pub(crate) const ALL: [Self; 14] = [
        Self::Native,
        Self::Dddmp,
        Self::DddmpBinary,
        Self::DdJson,
        Self::LibBdd,
        Self::Sapporo,
        Self::Ddueruem,
        Self::Graphillion,
        Self::Buddy,
        Self::Spectra,
        Self::Sylvan,
        Self::Ltsmin,
        Self::LibBddBytes,
        Self::Ldd,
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
            Self::Graphillion => &graphillion::Graphillion,
            Self::Sapporo => &sapporo::Sapporo,
            Self::Ldd => &ldd::Ldd,
            Self::Ddueruem => &ddueruem::Ddueruem,
        }
    }

    /// Returns whether its records may have any ids. Other formats number them in sequence.
    pub(super) fn has_free_ids(self) -> bool {
        matches!(
            self,
            Self::Buddy
                | Self::Spectra
                | Self::DdJson
                | Self::Graphillion
                | Self::Sapporo
                | Self::Ddueruem
        )
    }

    pub(crate) fn is_dddmp(self) -> bool {
        matches!(self, Self::Dddmp | Self::DddmpBinary)
    }

    /// Returns whether the format has the same bytes for some BDDs and ZDDs.
    pub(crate) fn may_leave_kind_open(self) -> bool {
        matches!(
            self,
            Self::Buddy | Self::LibBdd | Self::LibBddBytes | Self::Sylvan | Self::Sapporo
        )
    }

    pub(crate) fn is_text(self) -> bool {
        !matches!(
            self,
            Self::DddmpBinary | Self::LibBddBytes | Self::Sylvan | Self::Ltsmin | Self::Ldd
        )
    }

    /// Returns how far `bytes` advance the place that a message names. That is their number of line
    /// ends in a text format, and their length in a binary one.
    pub(super) fn extent(self, bytes: &[u8]) -> u64 {
        let count = |line_end| memchr::memchr_iter(line_end, bytes).count() as u64;
        match self.is_text() {
            true => count(if memchr::memchr(b'\n', bytes).is_some() { b'\n' } else { b'\r' }),
            false => bytes.len() as u64,
        }
    }

    /// Returns the name that the command line and JSON use, such as `dddmp-binary`.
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
            Self::Graphillion => "graphillion",
            Self::Sapporo => "sapporo",
            Self::Ldd => "ldd",
            Self::Ddueruem => "ddueruem",
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
