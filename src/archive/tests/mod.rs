//! The archive's promises, on a simulated disk.

mod crash;
mod damage;
mod disk;
mod history;
mod lookup;
mod mending;
mod protection;
mod series;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::archive::container::removal::Removal;
use crate::archive::container::{Snapshot, front};
use crate::archive::maintain::repair::verify_storage;
use crate::archive::write::appender::{Appender, WriteOptions};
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
        &Options::default().with_codec(Codec::Fast).into(),
    )
    .unwrap()
}

/// A new archive with the default parity.
fn covered_disk() -> Arc<TestDisk> {
    let disk = empty_disk();
    store(&disk, with_parity(Some(DEFAULT_PARITY)), &mut []).unwrap();
    disk
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

/// The options allow bases whatever the parity, as they do in a bucket.
fn with_parity(parity: Option<u8>) -> WriteOptions {
    WriteOptions { parity, is_redundant: true, ..WriteOptions::default() }
}

fn store(
    disk: &Arc<TestDisk>,
    options: WriteOptions,
    files: &mut [Staged],
) -> Result<Vec<Stored>, Cause> {
    let base = Snapshot::open(disk.clone())?;
    let mut appender = Appender::begin(&**disk, &base, options, &Default::default())?;
    let stored = write::writer::append(&mut appender, files)?;
    appender.commit().map(|()| stored)
}

fn add(disk: &Arc<TestDisk>, files: &[(&str, &[u8])]) -> Result<Vec<Stored>, Cause> {
    let mut files = Vec::from_iter(files.iter().map(|(name, bytes)| staged(name, bytes)));
    store(disk, with_parity(None), &mut files)
}

fn remove(disk: &Arc<TestDisk>, name: &str) -> Result<(), Cause> {
    let base = Snapshot::open(disk.clone())?;
    let mut transaction = Appender::begin(&**disk, &base, with_parity(None), &Default::default())?;
    let version = base.find(name.as_bytes(), None)?.last_version;
    transaction.remove(Removal::up_to(Name::new(name).unwrap(), version))?;
    transaction.commit()
}

fn read(snapshot: &Snapshot, entry: &Entry) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    let written = crate::archive::read::chains::Chains::new(1, 0).write_to(
        snapshot,
        entry.content.place(),
        &mut bytes,
        &limits(),
    );
    entry.confirm(written.map(|(summary, _)| summary)).map(|_| bytes)
}

fn files_in(disk: &Arc<TestDisk>) -> Result<Files, Cause> {
    let snapshot = Snapshot::open(disk.clone())?;
    snapshot
        .entries()?
        .iter()
        .filter(|entry| entry.is_file())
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
