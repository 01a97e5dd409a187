//! Decoded files. Each is checked whole before its first byte is handed out, and however many ask
//! for it at once, it is decoded once.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync};

use crate::Limits;
use crate::archive::pool::MemoryGate;
use crate::archive::{Archive, ArchiveError, At, Doing, Entry, storage};

pub const DEFAULT_CAPACITY: u64 = 256 << 20;
/// What an item costs beside its bytes.
const ITEM_OVERHEAD: u64 = 512;
/// How many of the files that are too large for memory stay, as nameless temporary files.
const MOST_ON_DISK: u64 = 4;

/// The SHA-256 of a file, and the form that it is wanted in; empty for the file itself.
pub type Key = ([u8; 32], String);

#[derive(Clone)]
pub struct Decoded {
    pub bytes: Bytes,
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    pub sha256: [u8; 32],
    /// What a conversion could not keep.
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    pub warnings: Vec<String>,
}

#[derive(Clone)]
struct ByLength;

impl Weighter<Key, Decoded> for ByLength {
    fn weight(&self, _: &Key, decoded: &Decoded) -> u64 {
        decoded.bytes.len() as u64 + ITEM_OVERHEAD
    }
}

pub struct Cache {
    in_memory: sync::Cache<Key, Decoded, ByLength>,
    on_disk: sync::Cache<Key, Decoded>,
    capacity: u64,
    /// The bytes in memory, counting those that only a slow reader still holds.
    held: Arc<AtomicU64>,
    gate: MemoryGate,
    limits: Limits,
    decodes: AtomicU64,
}

impl Cache {
    pub fn new(capacity: u64, limits: Limits) -> Self {
        // One shard, so that one file can take a good part of the whole.
        let options = |items: u64, weight| {
            OptionsBuilder::new()
                .shards(1)
                .estimated_items_capacity(items as usize)
                .weight_capacity(weight)
                .build()
                .expect("both capacities are set")
        };
        let in_memory = sync::Cache::with_options(
            options(4096, capacity),
            ByLength,
            DefaultHashBuilder::default(),
            Default::default(),
        );
        let on_disk = sync::Cache::with_options(
            options(MOST_ON_DISK, MOST_ON_DISK),
            quick_cache::UnitWeighter,
            DefaultHashBuilder::default(),
            Default::default(),
        );
        Self {
            in_memory,
            on_disk,
            capacity,
            held: Arc::default(),
            gate: MemoryGate::new(limits.memory),
            limits,
            decodes: AtomicU64::new(0),
        }
    }

    /// How many times something has been decoded.
    #[cfg(feature = "daemon")]
    pub fn decodes(&self) -> u64 {
        self.decodes.load(Ordering::Relaxed)
    }

    /// Never waits.
    pub fn get(&self, key: &Key) -> Option<Decoded> {
        self.in_memory.get(key).or_else(|| self.on_disk.get(key))
    }

    /// An entry's file.
    pub fn file(&self, archive: &Archive, entry: &Entry) -> Result<Decoded, ArchiveError> {
        let write = |output: &mut dyn Write| {
            archive.write_to(entry, output).map(|()| (entry.content.sha256, Vec::new()))
        };
        self.get_or_make(
            &(entry.content.sha256, String::new()),
            archive,
            entry,
            entry.content.size,
            write,
        )
    }

    /// `write` makes something of about `length` bytes from the entry, and returns its SHA-256 and
    /// warnings.
    pub fn get_or_make<E: From<ArchiveError>>(
        &self,
        key: &Key,
        archive: &Archive,
        entry: &Entry,
        length: u64,
        write: impl FnOnce(&mut dyn Write) -> Result<([u8; 32], Vec<String>), E>,
    ) -> Result<Decoded, E> {
        let is_large = length > (self.capacity / 4).max(1 << 20);
        let make = || {
            let _loan = self.gate.borrow(entry.content.memory_to_decode(&self.limits));
            self.decodes.fetch_add(1, Ordering::Relaxed);
            let is_crowded = self.held.load(Ordering::Relaxed) > 2 * self.capacity.max(1 << 20);
            let (bytes, (sha256, warnings)) = if is_large || is_crowded {
                on_disk(archive, write)?
            } else {
                self.in_memory(length, write)?
            };
            Ok(Decoded { bytes, sha256, warnings })
        };
        match self.get(key) {
            Some(decoded) => Ok(decoded),
            None if is_large => self.on_disk.get_or_insert_with(key, make),
            None => self.in_memory.get_or_insert_with(key, make),
        }
    }

    fn in_memory<T, E>(
        &self,
        length: u64,
        write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
    ) -> Result<(Bytes, T), E> {
        self.held.fetch_add(length, Ordering::Relaxed);
        let mut counted =
            Counted { bytes: Vec::with_capacity(length as usize), length, held: self.held.clone() };
        write(&mut counted.bytes).map(|outcome| (Bytes::from_owner(counted), outcome))
    }
}

fn on_disk<T, E: From<ArchiveError>>(
    archive: &Archive,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<(Bytes, T), E> {
    let cannot =
        |outcome: io::Result<_>| outcome.doing("decode to a temporary file").at(archive.path());
    let file = tempfile::tempfile_in(storage::directory_of(archive.path()))
        .or_else(|_| tempfile::tempfile());
    let mut file = file.doing("create a temporary file").at(archive.path())?;
    let outcome = write(&mut file)?;
    Ok((Bytes::from_owner(cannot(storage::map_nameless(file))?), outcome))
}

struct Counted {
    bytes: Vec<u8>,
    length: u64,
    held: Arc<AtomicU64>,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.held.fetch_sub(self.length, Ordering::Relaxed);
    }
}
