//! The keyword arguments of a call. Each call takes those that it has a use for.

use std::num::NonZeroUsize;

use pyo3::prelude::*;

use super::fault::Fault;
use crate::archive::{
    Intake, MOST_PARITY, Policy, PruneOptions, Revision, Selection, Staged, TagChange, Tags,
};
use crate::calendar::Calendar;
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
    /// A negative number counts back from the latest version.
    version: Option<i64>,
    as_of: Option<Time>,
    time: Option<Time>,
    set: Tags,
    unset: Vec<String>,
    pub solutions: bool,
    keep_last: usize,
    keep_daily: usize,
    keep_weekly: usize,
    keep_monthly: usize,
    keep_yearly: usize,
    keep_within: Option<String>,
    by: Option<String>,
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
    /// The grace is in seconds.
    pub grace: Option<u64>,
}

/// A time in seconds since 1970, or as the command line takes it.
#[derive(serde::Deserialize)]
#[serde(untagged)]
enum Time {
    Seconds(i64),
    Text(String),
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
        } else if settings
            .tags
            .keys()
            .chain(settings.set.keys())
            .any(|key| key.is_empty() || key.contains('='))
        {
            "a tag's key is not empty, and has no `=`".into()
        } else if settings.version.is_some() && settings.as_of.is_some() {
            "give either version or as_of".into()
        } else {
            return Ok(settings);
        };
        Err(Fault::usage(mistake).into())
    }
}

impl Settings {
    fn requested(&self) -> RequestedLimits {
        RequestedLimits { memory: self.memory, threads: self.threads }
    }

    pub fn limits(&self) -> Limits {
        self.requested().limits()
    }

    pub fn limits_for_coding(&self) -> Limits {
        self.requested().limits_for_coding()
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

    fn as_of(&self) -> Result<Option<i64>, Fault> {
        match &self.as_of {
            None => Ok(None),
            Some(Time::Seconds(time)) => Ok(Some(*time)),
            Some(Time::Text(text)) => {
                Calendar::local().parse_end(text).map(Some).map_err(Fault::usage)
            }
        }
    }

    /// Returns a function that gives staged files the time of addition, if one was asked for.
    pub fn dater(&self) -> Result<impl Fn(Staged) -> Staged, Fault> {
        let time = match &self.time {
            None => None,
            Some(Time::Seconds(time)) => Some(*time),
            Some(Time::Text(text)) => {
                Some(Calendar::local().parse_start(text).map_err(Fault::usage)?)
            }
        };
        Ok(move |staged: Staged| match time {
            Some(time) => staged.with_added(time),
            None => staged,
        })
    }

    pub fn revision(&self) -> Result<Revision, Fault> {
        Ok(match (self.version, self.as_of()?) {
            (Some(steps @ ..0), _) => Revision::Back(steps.unsigned_abs()),
            (Some(version), _) => Revision::Number(version.unsigned_abs()),
            (None, Some(time)) => Revision::AsOf(time),
            (None, None) => Revision::Latest,
        })
    }

    pub fn selection(&self, patterns: Vec<Vec<u8>>) -> Result<Selection, Fault> {
        let version = self.version.map(u64::try_from).transpose();
        Ok(Selection {
            patterns,
            tags: self.tags.clone().into_iter().collect(),
            version: version
                .map_err(|_| Fault::usage("only one name can have a negative version"))?,
            as_of: self.as_of()?,
            all_versions: self.all_versions,
            all_types: self.all_types,
            ..Selection::default()
        })
    }

    pub fn tag_change(&self) -> TagChange {
        TagChange { set: self.set.clone(), unset: self.unset.clone() }
    }

    /// The tags are those that the policy keeps.
    pub fn prune_options(&self, patterns: Vec<Vec<u8>>) -> Result<PruneOptions, Fault> {
        let policy = Policy {
            last: self.keep_last,
            daily: self.keep_daily,
            weekly: self.keep_weekly,
            monthly: self.keep_monthly,
            yearly: self.keep_yearly,
            within: self
                .keep_within
                .as_deref()
                .map(str::parse)
                .transpose()
                .map_err(Fault::usage)?,
            tags: self.tags.clone().into_iter().collect(),
        };
        if policy.is_empty() {
            return Err(Fault::usage("say what to keep, for example with keep_daily=30"));
        }
        Ok(PruneOptions {
            policy,
            by: self.by.as_deref().unwrap_or("name").parse().map_err(Fault::usage)?,
            patterns,
            calendar: Calendar::local(),
            dry_run: self.dry_run,
            limits: self.limits(),
        })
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
