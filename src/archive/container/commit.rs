//! The record that ends a commit, and lists the runs of the index.

use super::Id;
use super::front::{self, Slot};
use super::index::Run;
use super::record::{self, Records};
use crate::archive::{Cause, UnlessDamaged};
use crate::codec::bytes::{Cursor, put_varint};

const MAX_RUNS: u32 = 1024;
/// A commit requires this feature once a removal has left earlier versions of a file in place.
const SPARING_REMOVALS: u64 = 1;
/// This bit of the flags stores [`Settings::series`].
const SERIES_FLAG: u64 = 1;

/// The body of a commit record.
#[derive(Clone, Default)]
pub struct Commit {
    /// The number of commits so far, including this one.
    pub sequence: u64,
    /// Whether a reader that takes every removal for a plain one would miss files.
    pub has_sparing_removals: bool,
    /// The runs of the index, with the oldest first.
    pub runs: Vec<Run>,
    /// This is `None` in a commit of release 0.1.0, which knew no parity.
    pub parity: Option<ParityState>,
}

/// The user's choices that an archive remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The parity that the archive is to have, in percent.
    pub parity: u8,
    /// Whether the user has asked for bases even without parity.
    pub series: bool,
}

/// What a commit says about parity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParityState {
    /// The parity of the open group. In a small archive it may be higher than the setting.
    pub percent: u8,
    /// Where the open group starts.
    pub start: u64,
    /// Whether that group's parity was written after this commit.
    pub has_tail: bool,
    pub settings: Settings,
}

impl ParityState {
    /// The state of an archive that has never had parity.
    pub const NONE: Self = Self {
        percent: 0,
        start: front::LENGTH,
        has_tail: false,
        settings: Settings { parity: 0, series: false },
    };

    fn encode(&self, body: &mut Vec<u8>) {
        for number in [self.percent.into(), self.start, self.has_tail.into()] {
            put_varint(body, number);
        }
        let Settings { parity, series } = self.settings;
        // The settings are left out where a reader's defaults give the same.
        if parity != self.percent || series {
            put_varint(body, parity.into());
            put_varint(body, if series { SERIES_FLAG } else { 0 });
        }
    }

    fn decode(cursor: &mut Cursor) -> Result<Self, Cause> {
        let percent = cursor.up_to(100)? as u8;
        let start = cursor.varint()?;
        let has_tail = cursor.up_to(1)? == 1;
        let mut settings = Settings { parity: percent, series: false };
        if !cursor.0.is_empty() {
            settings.parity = cursor.up_to(100)? as u8;
            settings.series = cursor.varint()? & SERIES_FLAG != 0;
        }
        Ok(Self { percent, start, has_tail, settings })
    }
}

impl Commit {
    /// Returns the record's body. It starts with the archive's id, so that a search can find the id
    /// when the whole front is lost.
    pub fn encode(&self, id: &Id) -> Vec<u8> {
        let mut body = id.to_vec();
        let runs = self.runs.iter().flat_map(|run| [run.offset, run.items]);
        let features = if self.has_sparing_removals { SPARING_REMOVALS } else { 0 };
        for number in [features, self.sequence, self.runs.len() as u64].into_iter().chain(runs) {
            put_varint(&mut body, number);
        }
        if let Some(parity) = &self.parity {
            parity.encode(&mut body);
        }
        body
    }

    /// Returns the commit whose record is whole at `offset`, and the slot that would make it
    /// current.
    ///
    /// # Errors
    ///
    /// Fails if the storage cannot be read, or the commit needs a later release. Damage gives
    /// `None`.
    pub fn at(records: &Records, offset: u64) -> Result<Option<(Self, Slot)>, Cause> {
        let Some(header) = records.header(offset)?.filter(|it| it.kind == record::COMMIT) else {
            return Ok(None);
        };
        Ok(Self::read(records, offset).unless_damaged()?.map(|commit| {
            let Self { sequence, .. } = commit;
            (commit, Slot { id: records.id, sequence, commit: offset, end: header.frame_offset() })
        }))
    }

    /// Reads the commit record that must stand at `offset`.
    ///
    /// # Errors
    ///
    /// Fails if the record cannot be read, is damaged, or needs a later release.
    pub fn read(records: &Records, offset: u64) -> Result<Self, Cause> {
        let body = records.require(record::COMMIT, offset)?;
        let mut cursor = Cursor(&body);
        cursor.take(size_of::<Id>() as u64)?;
        let features = cursor.varint()?;
        front::refuse_features(features & !SPARING_REMOVALS)?;
        let mut commit = Self {
            sequence: cursor.varint()?,
            has_sparing_removals: features & SPARING_REMOVALS != 0,
            runs: Vec::new(),
            parity: None,
        };
        // The runs must lie in order before this record, and must not overlap.
        let mut previous_end = front::LENGTH;
        for _ in 0..cursor.up_to(MAX_RUNS)? {
            let run = Run { offset: cursor.varint()?, items: cursor.varint()? };
            previous_end = run
                .end()
                .filter(|&end| run.offset >= previous_end && end <= offset)
                .ok_or_else(|| record::damaged(record::COMMIT, offset))?;
            commit.runs.push(run);
        }
        if !cursor.0.is_empty() {
            let parity = ParityState::decode(&mut cursor)?;
            if !(front::LENGTH..=offset).contains(&parity.start) {
                return Err(record::damaged(record::COMMIT, offset));
            }
            commit.parity = Some(parity);
        }
        Ok(commit)
    }
}
