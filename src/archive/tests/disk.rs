//! A disk in memory that can fail, and that knows what a loss of power could leave of it.

use std::borrow::Cow;
use std::io;
use std::sync::{Arc, Mutex};

use crate::archive::bytes::{ReadAt, WriteAt};

const SECTOR: usize = 512;

#[derive(Clone)]
enum Change {
    Write(usize, Vec<u8>),
    Truncate(usize),
}

impl Change {
    fn apply(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Truncate(length) => bytes.resize(*length, 0),
            Self::Write(offset, new) => {
                // What was never written reads as rubbish.
                bytes.resize(bytes.len().max(offset + new.len()), 0xa5);
                bytes[*offset..][..new.len()].copy_from_slice(new);
            }
        }
    }
}

/// The disk at one moment.
#[derive(Clone)]
pub struct Moment {
    synced: Vec<u8>,
    /// A sector at a time.
    unsynced: Vec<Change>,
}

impl Moment {
    /// What is synced, and any of the rest in any order.
    pub fn after_power_loss(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        let mut bytes = self.synced.clone();
        let mut changes = self.unsynced.clone();
        let share = rng.u8(..=4);
        rng.shuffle(&mut changes);
        changes.iter().filter(|_| rng.u8(..4) < share).for_each(|change| change.apply(&mut bytes));
        bytes
    }
}

struct State {
    bytes: Vec<u8>,
    now: Moment,
    /// The moment after each operation, if they are being recorded.
    history: Option<Vec<Moment>>,
    /// The operation that fails, counting down.
    failing: Option<usize>,
}

pub struct TestDisk(Mutex<State>);

impl TestDisk {
    pub fn holding(bytes: Vec<u8>) -> Arc<Self> {
        let now = Moment { synced: bytes.clone(), unsynced: Vec::new() };
        Arc::new(Self(Mutex::new(State { bytes, now, history: None, failing: None })))
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().bytes.clone()
    }

    /// The moments since the last call. The first call starts the recording.
    pub fn take_history(&self) -> Vec<Moment> {
        self.0.lock().unwrap().history.replace(Vec::new()).unwrap_or_default()
    }

    pub fn fail_after(&self, operations: usize) {
        self.0.lock().unwrap().failing = Some(operations);
    }

    /// Returns whether the operation that was to fail has come.
    pub fn has_failed(&self) -> bool {
        self.0.lock().unwrap().failing.is_none()
    }

    /// A failing operation does half of its work.
    fn operate(&self, mut changes: Vec<Change>, syncs: bool) -> io::Result<()> {
        let state = &mut *self.0.lock().unwrap();
        let fails = state.failing == Some(0);
        state.failing = state.failing.and_then(|left| left.checked_sub(1));
        changes.truncate(changes.len() / if fails { 2 } else { 1 });
        changes.iter().for_each(|change| change.apply(&mut state.bytes));
        state.now.unsynced.extend(changes);
        if syncs && !fails {
            state.now.unsynced.drain(..).for_each(|change| change.apply(&mut state.now.synced));
        }
        state.history.iter_mut().for_each(|history| history.push(state.now.clone()));
        if fails { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }
}

impl ReadAt for TestDisk {
    fn length(&self) -> io::Result<u64> {
        Ok(self.0.lock().unwrap().bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        Ok(self
            .0
            .lock()
            .unwrap()
            .bytes
            .get(offset as usize..offset as usize + length)
            .ok_or(io::ErrorKind::UnexpectedEof)?
            .to_vec()
            .into())
    }
}

impl WriteAt for TestDisk {
    fn write_at(&self, offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        let (mut offset, mut changes) = (offset as usize, Vec::new());
        while let Some(piece) = bytes
            .split_off(..bytes.len().min(SECTOR - offset % SECTOR))
            .filter(|piece| !piece.is_empty())
        {
            changes.push(Change::Write(offset, piece.to_vec()));
            offset += piece.len();
        }
        self.operate(changes, false)
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.operate(vec![Change::Truncate(length as usize)], false)
    }

    fn sync(&self) -> io::Result<()> {
        self.operate(Vec::new(), true)
    }
}
