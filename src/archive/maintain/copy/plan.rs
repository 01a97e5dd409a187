//! Finding the chosen versions that would change the target.
//!
//! Both archives are gone through in the order of their names, and each name is merged as a trial.

use super::choice::{Choice, SourceName};
use super::merge::Change;
use super::pairing::numbered;
use crate::archive::container::catalogue::History;
use crate::archive::container::{Snapshot, Versions};
use crate::archive::{Cause, Entry, Name};
use crate::budget::archive::{LIST, MAP};
use crate::external::{List, Map, Sorter, record_by_fields};

/// A version of the source that the target lacks, or has with other tags.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The version's name.
    pub name: Name,
    /// Its number in the source.
    pub version: u64,
    /// Whether the target lacks the version. If not, it has the version with other tags.
    pub is_missing: bool,
}
record_by_fields!(Difference { name, version, is_missing });

pub(super) struct CopyPlan {
    /// The entries that would change the target, in the order in which they came into the source.
    pub needed: List<Entry>,
    /// Those of them that the user would notice, in the same order.
    pub differences: List<Difference>,
    /// The names for which a commit has to look at all versions on both sides, each with the number
    /// of those. The new versions of any other name are just appended, which is far quicker.
    pub merged_names: Map<u64>,
}

struct PlanBuilder {
    needed: Sorter<Entry>,
    differences: Sorter<Difference>,
    merged_names: Map<u64>,
}

impl CopyPlan {
    /// A target that does not exist yet is `None`.
    pub fn new(choice: &Choice, target: Option<&Snapshot>, memory: u64) -> Result<Self, Cause> {
        let mut plan = PlanBuilder {
            needed: Sorter::new(LIST.of(memory)),
            differences: Sorter::new(LIST.of(memory)),
            merged_names: Map::new(MAP.of(memory)),
        };
        let catalogue = target.map(|target| target.catalogue(LIST.of(memory))).transpose()?;
        let mut histories = catalogue.iter().flat_map(|it| it.histories()).peekable();
        for source in choice.names() {
            let source = source?;
            let mut present = Versions::default();
            let is_due =
                |next: &Result<History, _>| next.as_ref().map_or(true, |it| it.name <= source.name);
            while let Some(history) = histories.next_if(is_due) {
                let History { name, entries, last_version, .. } = history?;
                if name == source.name {
                    present = Versions { entries, last_version };
                }
            }
            plan.add(&source, present)?;
        }
        Ok(Self {
            needed: plan.needed.finish()?,
            differences: plan.differences.finish()?,
            merged_names: plan.merged_names,
        })
    }
}

impl PlanBuilder {
    fn add(&mut self, source: &SourceName, target: Versions) -> Result<(), Cause> {
        let versions = source.entries.len() + target.entries.len();
        let files = source.entries.iter().chain(&target.entries).filter(|it| it.is_file()).count();
        let Some(mut merge) = source.merge(target, 0) else { return Ok(()) };
        // This stays true while each version keeps its number and becomes the latest. Then it does
        // not matter where a commit ends, or whether a damaged version is left out.
        let mut only_appends = files == 0 || files == versions;
        let mut last_needed = None;
        for place in source.chosen() {
            let entry = &source.entries[place];
            let Some(change) = merge.take(entry.version) else { continue };
            let is_missing = matches!(change, Change::Add(_));
            let (Change::Add(written) | Change::Update(written)) = change;
            let old = numbered(&merge.target.entries, written.version);
            if old.is_none_or(|old| old.metadata.tags != written.metadata.tags) {
                let difference =
                    Difference { name: source.name.clone(), version: entry.version, is_missing };
                self.differences.push(&source.arrivals[place].to_be_bytes(), &difference)?;
            }
            self.needed.push(&source.arrivals[place].to_be_bytes(), entry)?;
            last_needed = Some(place);
            only_appends &=
                is_missing && written.version > merge.target.last_version && written == *entry;
            merge.record(written);
            only_appends = only_appends && merge.repeat().is_none();
        }
        if merge.repeat().is_some() || (last_needed.is_some() && !only_appends) {
            // A commit makes the source's latest version the latest only when it meets it. So that
            // version comes along even if the target needs nothing else for it.
            if let Some(latest) = source.chosen().next_back().filter(|&it| Some(it) != last_needed)
            {
                self.needed
                    .push(&source.arrivals[latest].to_be_bytes(), &source.entries[latest])?;
            }
            self.merged_names.insert(source.name.as_bytes(), &(versions as u64))?;
        }
        Ok(())
    }
}
