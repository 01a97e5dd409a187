//! Ending a daemon's run, and tagging its entries. See [`RunMark`].

use super::batch::mark_as_new;
use super::rewrite::Rewrites;
use crate::archive::container::catalogue::History;
use crate::archive::model::metadata::{self, RunMark};
use crate::archive::{ArchiveError, Cause, Entry, Name, Tags, Writer};

impl RunMark {
    /// Returns the mark that says that this run is over.
    pub fn ended(self) -> Self {
        Self { number: self.number.saturating_add(1), ..self }
    }
}

/// Gives a run its tags.
struct RunTagger<'a> {
    mark: RunMark,
    tags: &'a Tags,
    /// The tags that the daemon gives every new version.
    usual_tags: &'a Tags,
    rewrites: Rewrites,
}

impl Writer {
    /// Ends a run and tags its entries, in one commit. Returns the number of its regular files.
    #[doc(hidden)]
    pub fn tag_run(
        &self,
        mark: RunMark,
        tags: &Tags,
        usual_tags: &Tags,
    ) -> Result<usize, ArchiveError> {
        self.locked(|disk, archive| {
            let catalogue = self.catalogue(archive)?;
            let mut tagger = RunTagger { mark, tags, usual_tags, rewrites: Rewrites::default() };
            let mut files = 0;
            for history in catalogue.histories() {
                files += usize::from(tagger.tag(&history?)?);
            }
            tagger.rewrites.commit(self.begin(&**disk, archive)?, &catalogue).map(|()| files)
        })
    }

    /// Ends a run without tagging it. `last` is the name that the run has stored last.
    ///
    /// It suffices to mark that one entry, so this usually takes no longer in a large archive.
    #[doc(hidden)]
    pub fn end_run(&self, mark: RunMark, last: &Name) -> Result<(), ArchiveError> {
        let has_ended = self.locked(|disk, archive| {
            let found = archive.find_newest(last.as_bytes(), |_| true)?;
            let is_latest = |it: &Entry| it.version == found.last_version;
            let entry =
                found.entry.clone().filter(|it| is_latest(it) && it.metadata.run == Some(mark));
            let Some(mut entry) = entry else { return Ok(false) };
            entry.metadata.run = Some(mark.ended());
            let mut appender = self.begin(&**disk, archive)?;
            appender.put(&entry, false)?;
            appender.commit().map(|()| true)
        })?;
        if !has_ended {
            self.tag_run(mark, &Tags::new(), &Tags::new())?;
        }
        Ok(())
    }
}

impl RunTagger<'_> {
    /// Tags the versions of one name that belong to the run. Returns whether the last is a file.
    fn tag(&mut self, history: &History) -> Result<bool, Cause> {
        let mark = Some(self.mark);
        let members = || history.entries.iter().filter(|entry| entry.metadata.run == mark);
        let Some(last) = members().next_back() else { return Ok(false) };
        for member in members().filter(|member| !member.metadata.contradicts(self.tags)) {
            let mut entry = member.clone();
            entry.metadata.run = Some(self.mark.ended());
            for (key, value) in self.tags {
                entry.metadata.edit_tag(key, Some(value));
            }
            self.rewrites.insert(entry)?;
        }
        if last.metadata.contradicts(self.tags) {
            self.add_version(history, last)?;
        }
        Ok(last.is_file())
    }

    /// A file that was written again with the same content has the tags of an earlier run, which
    /// must stay. So it gets a new version with the same frame, as it would from `add --tag`.
    fn add_version(&mut self, history: &History, unchanged: &Entry) -> Result<(), Cause> {
        let now = metadata::now();
        let repeated = |entry: &Entry, version: u64| {
            let mut repeat = Entry { version, ..entry.clone() };
            repeat.metadata.added = None;
            mark_as_new(&mut repeat.metadata, now);
            repeat
        };
        let mut new = repeated(unchanged, history.last_version.saturating_add(1));
        new.metadata.run = Some(self.mark.ended());
        new.metadata.tags = self.usual_tags.clone();
        new.metadata.tags.extend(self.tags.clone());
        // If another writer has added a version meanwhile, that has to stay the latest.
        if let Some(latest) = history.entries.last().filter(|it| it.version != unchanged.version) {
            let mut latest = repeated(latest, new.version.saturating_add(1));
            latest.metadata.tags.retain(|key, value| self.tags.get(key) != Some(value));
            self.rewrites.insert(latest)?;
        }
        self.rewrites.insert(new)
    }
}
