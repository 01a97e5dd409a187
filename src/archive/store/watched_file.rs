//! Telling whether an archive in a file has changed since it was opened.

use std::fs::File;
use std::io;
use std::time::Duration;

use crate::archive::Archive;
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::fs::{self, Stamp};
use crate::archive::read::archive::Freshness;

/// Which file was opened, and how it looked then.
pub(super) struct WatchedFile {
    identity: (u64, u64),
    stamp: Stamp,
}

impl WatchedFile {
    pub fn new(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self { identity: fs::identity(&metadata), stamp: Stamp::of(&metadata) })
    }
}

impl Freshness for WatchedFile {
    fn is_current(&self, archive: &Archive, _: Duration) -> bool {
        let Ok(now) = archive.path().metadata() else { return false };
        let opened = &archive.reader.snapshot;
        if fs::identity(&now) != self.identity || now.len() < opened.slot.end {
            return false;
        }
        let Ok(front) = Front::read(&*archive.source) else { return false };
        if Stamp::of(&now) == self.stamp {
            // A damaged front differs from the one that was mended when the archive was opened.
            return front == opened.front || !front.is_whole();
        }
        // Another copy with the same slots, but other entries, may have been written over the file.
        let token = || Snapshot::open(archive.source.clone()).and_then(|now| now.token());
        front == opened.front
            && !archive.reader.has_mended()
            && token().is_ok_and(|token| token == archive.token())
    }
}
