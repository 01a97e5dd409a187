//! The archive's promises, on a simulated disk.

mod crash;
mod damage;
mod disk;
mod history;
mod lookup;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::container::removal::Removal;
use super::container::{Snapshot, Transaction, front};
use super::repair::verify_storage;
use super::*;
use crate::{Codec, Limits, Options};
use disk::TestDisk;

/// The bytes of each version of each name.
type Files = BTreeMap<(String, u64), Vec<u8>>;

const DIAGRAM: &[u8] = include_bytes!("../../../fixtures/samples/buddy/queens-6.bdd");

fn limits() -> Limits {
    Limits::default().with_threads(1)
}

fn empty_disk() -> Arc<TestDisk> {
    TestDisk::holding(front::empty([7; 16]))
}

fn staged(name: &str, bytes: &[u8]) -> Staged {
    let metadata = Metadata::named(name).unwrap().with_tag("tool", "test");
    Staged::compress(
        Path::new("unused"),
        metadata,
        bytes,
        &Options::default().with_codec(Codec::Fast),
    )
    .unwrap()
}

fn add(disk: &Arc<TestDisk>, files: &[(&str, &[u8])]) -> Result<Vec<Stored>, Cause> {
    writer::store(
        &**disk,
        &Snapshot::open(disk.clone())?,
        &mut Vec::from_iter(files.iter().map(|(name, bytes)| staged(name, bytes))),
    )
}

fn remove(disk: &Arc<TestDisk>, name: &str) -> Result<(), Cause> {
    let base = Snapshot::open(disk.clone())?;
    let mut transaction = Transaction::begin(&**disk, &base)?;
    let version = base.find(name.as_bytes(), None)?.last_version;
    transaction.remove(Removal::up_to(Name::new(name).unwrap(), version))?;
    transaction.commit()
}

fn read(snapshot: &Snapshot, entry: &Entry) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    entry
        .confirm(crate::frame::decompress_into(
            snapshot.frame(&entry.content),
            &mut bytes,
            &limits(),
        ))
        .map(|_| bytes)
}

fn files_in(disk: &Arc<TestDisk>) -> Result<Files, Cause> {
    let snapshot = Snapshot::open(disk.clone())?;
    snapshot
        .entries()?
        .iter()
        .map(|entry| Ok(((entry.name().to_string(), entry.version), read(&snapshot, entry)?)))
        .collect()
}

fn problems(disk: &Arc<TestDisk>) -> Vec<Problem> {
    match verify_storage(disk.clone(), &limits(), &|_, _| {}) {
        Ok(verification) => verification.problems,
        Err(cause) if cause.is_damage() => vec![cause.into()],
        Err(cause) => panic!("{cause}"),
    }
}
