//! The record that ends a commit, and lists the runs of the index.

use super::index::Run;
use super::record::{self, Records};
use super::{Id, front};
use crate::archive::Cause;
use crate::codec::bytes::{Cursor, put_varint};

const MOST_RUNS: u32 = 1024;
/// The required feature for removals that leave earlier versions of a file in place.
const SPARING_REMOVALS: u64 = 1;

#[derive(Clone, Default)]
pub struct Commit {
    pub sequence: u64,
    /// Whether a reader that takes every removal for a plain one would miss files.
    pub has_sparing_removals: bool,
    /// The oldest first.
    pub runs: Vec<Run>,
}

impl Commit {
    /// It starts with the id, which lets a scan go on when the whole front is lost.
    pub fn encode(&self, id: &Id) -> Vec<u8> {
        let mut body = id.to_vec();
        let runs = self.runs.iter().flat_map(|run| [run.offset, run.items]);
        let features = if self.has_sparing_removals { SPARING_REMOVALS } else { 0 };
        [features, self.sequence, self.runs.len() as u64]
            .into_iter()
            .chain(runs)
            .for_each(|number| put_varint(&mut body, number));
        body
    }

    pub fn read(records: &Records, offset: u64) -> Result<Self, Cause> {
        let body = records.expect(record::COMMIT, offset)?;
        let mut cursor = Cursor(&body);
        cursor.take(size_of::<Id>() as u64)?;
        let features = cursor.varint()?;
        front::refuse_features(features & !SPARING_REMOVALS)?;
        let mut commit = Self {
            sequence: cursor.varint()?,
            has_sparing_removals: features & SPARING_REMOVALS != 0,
            runs: Vec::new(),
        };
        let mut free = front::LENGTH;
        for _ in 0..cursor.up_to(MOST_RUNS)? {
            let run = Run { offset: cursor.varint()?, items: cursor.varint()? };
            free = run
                .end()
                .filter(|&end| run.offset >= free && end <= offset)
                .ok_or_else(|| record::damaged(record::COMMIT, offset))?;
            commit.runs.push(run);
        }
        Ok(commit)
    }
}
