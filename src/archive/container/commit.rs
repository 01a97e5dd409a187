//! The record that ends a commit, and lists the runs of the index.

use super::index::Run;
use super::record::{self, Records};
use super::{Id, front};
use crate::archive::Cause;
use crate::codec::bytes::{Cursor, put_varint};

const MOST_RUNS: u32 = 1024;

#[derive(Clone, Default)]
pub struct Commit {
    pub sequence: u64,
    /// The oldest first.
    pub runs: Vec<Run>,
}

impl Commit {
    /// It starts with the id, which lets a scan go on when the whole front is lost.
    pub fn encode(&self, id: &Id) -> Vec<u8> {
        let mut body = id.to_vec();
        let runs = self.runs.iter().flat_map(|run| [run.offset, run.items]);
        [0, self.sequence, self.runs.len() as u64]
            .into_iter()
            .chain(runs)
            .for_each(|number| put_varint(&mut body, number));
        body
    }

    pub fn read(records: &Records, offset: u64) -> Result<Self, Cause> {
        let body = records.expect(record::COMMIT, offset)?;
        let mut cursor = Cursor(&body);
        cursor.take(size_of::<Id>() as u64)?;
        front::refuse_features(cursor.varint()?)?;
        let mut commit = Self { sequence: cursor.varint()?, runs: Vec::new() };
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
