//! Removing old versions, or old runs, by a policy.

mod decide;
mod policy;
mod space;
#[cfg(test)]
mod tests;

use std::io::{Error, ErrorKind};
use std::path::Path;

use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::container::removal::Removal;
use crate::archive::model::metadata;
use crate::archive::{Archive, ArchiveError, Cause, Entry, ReadOptions, Selection, Writer, parity};
use crate::budget::archive::LIST;
use crate::calendar::Calendar;
pub use policy::{KeepReason, Policy};
use space::SizeEstimate;

/// What a policy counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// It counts the versions of each name on their own. A name's latest version always stays.
    #[default]
    Name,
    /// It counts runs, and each top-level directory is one.
    Directory,
    /// It counts runs, and the versions that have one value of the tag with this key are one.
    Tag(String),
}

impl std::str::FromStr for Grouping {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text, text.strip_prefix("tag:")) {
            ("name", _) => Ok(Self::Name),
            ("directory", _) => Ok(Self::Directory),
            (_, Some(key)) if !key.is_empty() && !key.contains('=') => Ok(Self::Tag(key.into())),
            _ => Err("expected name, directory or tag:KEY, such as tag:night"),
        }
    }
}

/// What to prune, and how.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PruneOptions {
    /// What stays.
    pub policy: Policy,
    /// What the policy counts. The date of a run is that of its newest file.
    pub by: Grouping,
    /// Only the names that these patterns stand for are pruned. They are those of a [`Selection`].
    pub patterns: Vec<Vec<u8>>,
    /// The time zone in which days begin. By default it is the local one.
    pub calendar: Calendar,
    /// Only work out what would be removed.
    pub dry_run: bool,
    /// The memory for reading the archive. The decisions come on top, at about 1 KiB each.
    pub limits: Limits,
}

impl PruneOptions {
    /// Sets what stays.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Sets what the policy counts.
    #[must_use]
    pub fn with_grouping(self, by: Grouping) -> Self {
        Self { by, ..self }
    }

    /// Sets whether the archive is left as it is.
    #[must_use]
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

/// What becomes of one version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// The version.
    pub entry: Entry,
    /// Why it stays. If there is no reason, it is removed.
    pub reasons: Vec<KeepReason>,
}

impl Decision {
    /// Returns whether the version stays.
    pub fn is_kept(&self) -> bool {
        !self.reasons.is_empty()
    }
}

/// The outcome of [`prune`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruning {
    /// There is one for each version of the chosen names, of any type, sorted by name and version.
    pub decisions: Vec<Decision>,
    /// An estimate of the bytes that a [compaction](super::compact::compact) frees afterwards.
    pub reclaimable: u64,
    /// The tags of the policy that no version has, which may be typing errors.
    pub unmatched_tags: Vec<(String, String)>,
}

impl Pruning {
    /// Returns it as `bddarc prune --json` shows it.
    pub fn to_json(&self, dry_run: bool) -> impl serde::Serialize {
        #[derive(serde::Serialize)]
        struct Version<'a> {
            #[serde(flatten)]
            name: &'a crate::archive::Name,
            version: u64,
            r#type: &'static str,
            date: i64,
            reasons: &'a [KeepReason],
        }
        #[derive(serde::Serialize)]
        struct Report<'a> {
            dry_run: bool,
            reclaimable: u64,
            kept: Vec<Version<'a>>,
            removed: Vec<Version<'a>>,
        }
        let versions = self.decisions.iter().map(|Decision { entry, reasons }| Version {
            name: entry.name(),
            version: entry.version,
            r#type: entry.file_type.name(),
            date: entry.metadata.date(),
            reasons,
        });
        let (removed, kept) = versions.partition(|version| version.reasons.is_empty());
        Report { dry_run, reclaimable: self.reclaimable, kept, removed }
    }
}

/// Removes the versions that a policy does not keep, in one commit. Their bytes stay in the archive
/// until it is [compacted](super::compact::compact).
///
/// ```
/// use bddarc::archive::{Policy, PruneOptions, Writer, prune};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("results.bdda");
/// # Writer::open_or_create(&path)?;
/// let mut policy = Policy::default();
/// policy.daily = 30;
/// policy.monthly = 12;
/// let pruning = prune(&path, &PruneOptions::default().with_policy(policy))?;
/// let removed = pruning.decisions.iter().filter(|decision| !decision.is_kept());
/// # assert_eq!(removed.count(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Fails if the policy has no rule, or only tags that no version has. It also fails if a pattern
/// matches nothing, and if the archive cannot be read or written. Nothing is removed then.
pub fn prune(path: impl AsRef<Path>, options: &PruneOptions) -> Result<Pruning, ArchiveError> {
    let path = path.as_ref();
    if options.policy.is_empty() {
        let advice = "the policy has no rule; say what to keep";
        return Err(Cause::Io("prune", Error::new(ErrorKind::InvalidInput, advice)).at(path));
    } else if options.dry_run {
        let archive = Archive::open_with(path, ReadOptions::default().with_limits(options.limits))?;
        return archive.reading(|archive| plan(archive, options));
    }
    // The plan is made under the lock, so that it takes in the versions and tags that came last.
    let writer = Writer::open(path)?.with_limits(options.limits);
    writer.locked(|disk, archive| {
        let pruning = plan(archive, options)?;
        let mut appender = writer.begin(&**disk, archive)?;
        for Decision { entry, .. } in pruning.decisions.iter().filter(|it| !it.is_kept()) {
            appender.remove(Removal::only(entry.name().clone(), entry.version))?;
        }
        appender.commit().map(|()| pruning)
    })
}

fn plan(archive: &Snapshot, options: &PruneOptions) -> Result<Pruning, Cause> {
    let selection = Selection {
        patterns: options.patterns.clone(),
        all_versions: true,
        all_types: true,
        takes_both: true,
        ..Selection::default()
    };
    let mut decisions = Vec::new();
    let mut estimate = SizeEstimate::default();
    selection.visit(&archive.catalogue(LIST.of(options.limits.memory))?, |history, chosen| {
        for (place, entry) in history.entries.iter().enumerate() {
            if chosen.binary_search(&place).is_ok() {
                decisions.push(Decision { entry: entry.clone(), reasons: Vec::new() });
            } else {
                estimate.add(entry, true);
            }
        }
        Ok(())
    })?;
    let policy = &options.policy;
    let mut unmatched_tags = policy.tags.clone();
    unmatched_tags.retain(|(key, value)| {
        !decisions.iter().any(|it| it.entry.metadata.tags.get(key) == Some(value))
    });
    let has_other_rule = !Policy { tags: Vec::new(), ..policy.clone() }.is_empty();
    if !has_other_rule && unmatched_tags.len() == policy.tags.len() && !decisions.is_empty() {
        let advice = "no version has a tag that is to be kept, and there is no other rule";
        return Err(Cause::Io("prune", Error::new(ErrorKind::InvalidInput, advice)));
    }
    decide::decide(&mut decisions, options, metadata::now().as_secs() as i64);
    for decision in &decisions {
        estimate.add(&decision.entry, decision.is_kept());
    }
    let size_after = estimate.finish(parity::settings_of(archive)?.parity);
    let reclaimable = parity::size_with_tail(archive).saturating_sub(size_after);
    Ok(Pruning { decisions, reclaimable, unmatched_tags })
}
