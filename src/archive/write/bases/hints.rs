//! Guessing from names and sketches which stored file a new one is like.

use std::collections::VecDeque;
use std::sync::Arc;

use bstr::ByteSlice;

use super::recent::RecentMap;
use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, Content, Name};

/// So many of the last files are looked at whatever their names.
const MAX_RECENT: usize = 256;
/// So many numbers of a name are counted down, from the first and from the last.
const MAX_NUMBERS: usize = 3;
/// A file whose name does not suggest it as a base needs a sketch with this likeness.
const VERY_ALIKE: usize = 18;

/// Returns the name with `#` for each number, and for each word that looks like a hash.
fn pattern(name: &[u8]) -> Vec<u8> {
    let mut pattern = Vec::new();
    for word in name.chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric()) {
        let is_hash = word.len() >= 6 && word.iter().all(u8::is_ascii_hexdigit);
        for part in word.chunk_by(|a, b| is_hash || a.is_ascii_digit() == b.is_ascii_digit()) {
            pattern.extend_from_slice(if is_hash || part[0].is_ascii_digit() {
                b"#"
            } else {
                part
            });
        }
    }
    pattern
}

/// Returns the names in which one of the numbers is lower by one, with and without leading zeros.
fn predecessors(name: &[u8]) -> Vec<Vec<u8>> {
    let parts = Vec::from_iter(name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()));
    let number =
        |at: usize| Some((at, parts[at].to_str().ok()?.parse::<u64>().ok()?.checked_sub(1)?));
    let mut numbers = Vec::from_iter((0..parts.len()).filter_map(number));
    if numbers.len() > 2 * MAX_NUMBERS {
        numbers.drain(MAX_NUMBERS..numbers.len() - MAX_NUMBERS);
    }
    let spell = |(at, number): (usize, u64)| {
        let with = |text: String| {
            [&parts[..at].concat()[..], text.as_bytes(), &parts[at + 1..].concat()].concat()
        };
        [with(format!("{number:0width$}", width = parts[at].len())), with(number.to_string())]
    };
    let mut names = Vec::from_iter(numbers.into_iter().flat_map(spell));
    names.dedup();
    names
}

/// Returns the name that the file would have in the run of `other`. The first directory in which
/// the two names differ counts as a run if it differs only in its numbers.
fn moved_under(name: &[u8], other: &[u8]) -> Option<Vec<u8>> {
    let (ours, theirs) =
        (Vec::from_iter(name.split_str("/")), Vec::from_iter(other.split_str("/")));
    let at = ours.iter().zip(&theirs).position(|(ours, theirs)| ours != theirs)?;
    let is_run = at + 1 < ours.len() && pattern(ours[at]) == pattern(theirs[at]);
    is_run.then(|| [&theirs[..=at], &ours[at + 1..]].concat().join(&b'/'))
}

struct KnownFile {
    name: Name,
    content: Content,
}

type Known = Arc<KnownFile>;

/// What is known of the files that came before.
pub(in crate::archive) struct Hints {
    by_name: RecentMap<Vec<u8>, Known>,
    by_pattern: RecentMap<Vec<u8>, Known>,
    /// The files that came last, the latest first.
    recent: VecDeque<Known>,
    has_read_stored: bool,
}

impl Hints {
    pub fn new(limits: &Limits) -> Self {
        Self {
            by_name: RecentMap::new(limits),
            by_pattern: RecentMap::new(limits),
            recent: VecDeque::new(),
            has_read_stored: false,
        }
    }

    pub fn add(&mut self, name: &Name, content: &Content) {
        let known = Arc::new(KnownFile { name: name.clone(), content: content.clone() });
        self.by_name.insert(name.as_bytes().into(), known.clone());
        self.by_pattern.insert(pattern(name.as_bytes()), known.clone());
        self.recent.truncate(MAX_RECENT - 1);
        self.recent.push_front(known);
    }

    fn named(&self, name: &[u8], stored: Option<&Snapshot>) -> Result<Option<Content>, Cause> {
        Ok(match (self.by_name.get(name), stored) {
            (Some(known), _) => Some(known.content.clone()),
            (None, Some(stored)) => stored.find(name, None)?.entry.map(|entry| entry.content),
            (None, None) => None,
        })
    }

    /// Returns the likeliest base among the files that `is_fit` takes.
    ///
    /// It tries three groups in turn: earlier versions and numbers of the name, the same name in a
    /// recent run, and any recent file with a very similar sketch. In the first two, a file without
    /// a sketch will do.
    pub fn choose(
        &mut self,
        name: &Name,
        content: &Content,
        stored: Option<&Snapshot>,
        is_fit: impl Fn(&Content) -> bool,
    ) -> Result<Option<Content>, Cause> {
        let name = name.as_bytes();
        let likeness = |other: &Content| {
            (other.is_opaque() == content.is_opaque()
                && other.sha256 != content.sha256
                && is_fit(other))
            .then_some(())?;
            content.sketch.zip(other.sketch).map_or(Some(0), |(ours, theirs)| ours.likeness(theirs))
        };
        // Of equally alike ones, the first wins.
        let best = |found: Vec<Content>| {
            found
                .into_iter()
                .rev()
                .filter_map(|it| Some((likeness(&it)?, it)))
                .max_by_key(|(score, _)| *score)
                .map(|(_, it)| it)
        };
        let look_up = |hints: &Self, names: Vec<Vec<u8>>| {
            names
                .iter()
                .filter_map(|name| hints.named(name, stored).transpose())
                .collect::<Result<Vec<_>, _>>()
        };
        let mut found = look_up(self, [vec![name.to_vec()], predecessors(name)].concat())?;
        let own_pattern = pattern(name);
        found.extend(self.by_pattern.get(&own_pattern).map(|known| known.content.clone()));
        if let Some(base) = best(found) {
            return Ok(Some(base));
        }
        if let Some(stored) = stored.filter(|_| !std::mem::replace(&mut self.has_read_stored, true))
        {
            let entries = stored.recent_entries(MAX_RECENT)?.into_iter();
            self.recent.extend(entries.map(|entry| {
                Arc::new(KnownFile { name: entry.metadata.name, content: entry.content })
            }));
        }
        let mut moved = Vec::from_iter(
            self.recent
                .iter()
                .filter_map(|known| moved_under(name, known.name.as_bytes()))
                .take(MAX_NUMBERS),
        );
        moved.dedup();
        let mut found = look_up(self, moved)?;
        found.extend(
            self.recent
                .iter()
                .find(|known| pattern(known.name.as_bytes()) == own_pattern)
                .map(|known| known.content.clone()),
        );
        if let Some(base) = best(found) {
            return Ok(Some(base));
        }
        // Among so many, some sketch agrees a little by chance.
        let is_very_alike = |known: &&Known| likeness(&known.content) >= Some(VERY_ALIKE);
        Ok(best(
            self.recent.iter().filter(is_very_alike).map(|known| known.content.clone()).collect(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_lead_to_those_of_earlier_runs() {
        assert_eq!(pattern(b"run-19/3fa9c1d/x2.bdd").as_bstr(), "run-#/#/x#.bdd");
        assert_eq!(
            predecessors(b"run-10/x1").join(&b' ').as_bstr(),
            "run-09/x1 run-9/x1 run-10/x0"
        );
        assert_eq!(
            moved_under(b"out/2026-12-01/a/x", b"out/2026-11-30/z").unwrap().as_bstr(),
            "out/2026-11-30/a/x"
        );
        assert_eq!(moved_under(b"out/new/x", b"out/old/x"), None);
    }
}
