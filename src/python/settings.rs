//! The keyword arguments of a call. Each call takes those that it has a use for.

use std::num::NonZeroUsize;

use pyo3::prelude::*;

use super::fault::Fault;
use crate::archive::{Intake, MOST_PARITY, Selection, Tags};
use crate::convert::{ConvertOptions, Target, Tool};
use crate::diagram::Kind;
use crate::system::RequestedLimits;
use crate::tasks::Conversion;
use crate::{Codec, Limits, Options};

#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    memory: Option<u64>,
    threads: Option<NonZeroUsize>,
    pub codec: Option<Codec>,
    canonical: bool,
    pub kind: Option<Kind>,
    unwrap: bool,
    pub tags: Tags,
    pub exclude: Vec<String>,
    pub mtime: Option<(i64, u32)>,
    pub mode: Option<u32>,
    pub parity: Option<u8>,
    pub series: Option<bool>,
    pub version: Option<u64>,
    all_versions: bool,
    all_types: bool,
    to: Option<Target>,
    pub root: Option<String>,
    renumber: bool,
    pub as_kind: Option<Kind>,
    for_tool: Option<Tool>,
    no_complement: bool,
    pub force: bool,
    pub dry_run: bool,
    pub keep: Option<NonZeroUsize>,
    /// In seconds.
    pub grace: Option<u64>,
}

impl FromPyObject<'_, '_> for Settings {
    type Error = PyErr;

    fn extract(json: Borrowed<PyAny>) -> PyResult<Self> {
        // By way of a value, an error has no line and column.
        let value = serde_json::from_str(&json.extract::<String>()?);
        let settings: Self = value.and_then(serde_json::from_value).map_err(Fault::usage)?;
        let is_statable = |kind: &Kind| matches!(kind, Kind::Bdd | Kind::Zdd);
        let mistake = if settings.parity > Some(MOST_PARITY) {
            format!("parity is a percentage, up to {MOST_PARITY}")
        } else if !settings.kind.iter().chain(&settings.as_kind).all(is_statable) {
            "a kind is bdd or zdd".into()
        } else if settings.tags.keys().any(|key| key.is_empty() || key.contains('=')) {
            "a tag's key is not empty, and has no `=`".into()
        } else {
            return Ok(settings);
        };
        Err(Fault::usage(mistake).into())
    }
}

impl Settings {
    fn wish(&self) -> RequestedLimits {
        RequestedLimits { memory: self.memory, threads: self.threads }
    }

    pub fn limits(&self) -> Limits {
        self.wish().limits()
    }

    pub fn limits_for_coding(&self) -> Limits {
        self.wish().limits_for_coding()
    }

    pub fn intake(&self, limits: Limits) -> Intake {
        let options = Options::default().with_codec(self.codec.unwrap_or_default());
        let options = options.with_canonical(self.canonical).with_limits(limits);
        Intake {
            options,
            kind: self.kind,
            unwrap: self.unwrap,
            seeks_base_soon: true,
            ..Intake::default()
        }
    }

    pub fn selection(&self, patterns: Vec<Vec<u8>>) -> Selection {
        let Self { version, all_versions, all_types, .. } = *self;
        let tags = self.tags.clone().into_iter().collect();
        Selection { patterns, tags, version, all_versions, all_types, ..Selection::default() }
    }

    pub fn conversion(&self, limits: &Limits) -> Option<Conversion> {
        let options = ConvertOptions {
            root: self.root.clone(),
            renumber: self.renumber,
            kind: self.as_kind,
            tool: self.for_tool,
            no_complement: self.no_complement,
            memory: Some(limits.memory),
        };
        Some(Conversion { target: self.to?, options, stated: self.kind })
    }
}
