//! Decoded files and other answers. Each is made whole before its first byte is handed out, and
//! however many ask for it at once, it is made once.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync};

use super::body::{Body, BodyWriter};
use super::memory::Memory;
use super::scratch::Scratch;
use crate::Limits;
use crate::archive::internal::Chains;
use crate::archive::{Archive, ArchiveError, Cause, Entry};
use crate::budget::commands::{CACHED_ANSWERS, CACHED_BASES};
use crate::lock::LockExt;

/// What an item costs beside its bytes.
const ITEM_OVERHEAD: u64 = 512;
/// How many temporary files stay for later requests, and for how long after the last.
const MAX_ON_DISK: usize = 4;
const LINGERING: Duration = Duration::from_secs(60);
/// How long a request waits for its turn at the memory.
const MAX_WAIT: Duration = Duration::from_secs(300);

/// The SHA-256 of a file, and the form that it is wanted in; empty for the file itself.
pub type Key = ([u8; 32], String);

#[derive(Clone)]
pub struct Decoded {
    pub body: Body,
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    pub sha256: [u8; 32],
    /// What a conversion could not keep.
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    pub warnings: Vec<String>,
}

/// What making an answer is expected to take.
pub struct Cost {
    pub memory: u64,
    pub length: u64,
}

#[derive(Clone)]
struct ByLength;

impl Weighter<Key, Decoded> for ByLength {
    fn weight(&self, key: &Key, decoded: &Decoded) -> u64 {
        match &decoded.body {
            Body::Memory(bytes) => (bytes.len() + key.1.len()) as u64 + ITEM_OVERHEAD,
            // What weighs nothing is never evicted, so these are left to `tidy`.
            Body::Disk(..) => 0,
        }
    }
}

pub struct Cache {
    items: sync::Cache<Key, Decoded, ByLength>,
    /// The items that are temporary files, and when each was last asked for.
    on_disk: Mutex<VecDeque<(Key, Instant)>>,
    capacity: u64,
    /// The bytes in memory, counting those that only a slow reader still holds.
    held: Arc<AtomicU64>,
    limits: Limits,
    decodes: AtomicU64,
    /// The decoded frames that entries are coded against. With these kept, an entry of a series
    /// needs only its own frame to be decoded.
    pub bases: Arc<Chains>,
    pub memory: Memory,
    pub scratch: Scratch,
}

impl Cache {
    pub fn new(capacity: u64, limits: Limits) -> Self {
        let bases = Chains::with_memory(CACHED_BASES.of(capacity)).into();
        // One shard, so that one file can take a good part of the whole.
        let options = OptionsBuilder::new()
            .shards(1)
            .estimated_items_capacity(4096)
            .weight_capacity(CACHED_ANSWERS.of(capacity))
            .build()
            .expect("both capacities are set");
        Self {
            items: sync::Cache::with_options(
                options,
                ByLength,
                DefaultHashBuilder::default(),
                Default::default(),
            ),
            on_disk: Mutex::default(),
            capacity,
            held: Arc::default(),
            limits,
            decodes: AtomicU64::new(0),
            bases,
            memory: Memory::new(limits.memory),
            scratch: Scratch::default(),
        }
    }

    /// Returns how many times an entry has been decoded.
    #[cfg(feature = "daemon")]
    pub fn decodes(&self) -> u64 {
        self.decodes.load(Ordering::Relaxed)
    }

    pub fn count_decode(&self) {
        self.decodes.fetch_add(1, Ordering::Relaxed);
    }

    fn on_disk(&self) -> MutexGuard<'_, VecDeque<(Key, Instant)>> {
        self.on_disk.lock_ignoring_poison()
    }

    /// Returns an answer that is there. It never waits for one that is being made.
    pub fn get(&self, key: &Key) -> Option<Decoded> {
        let decoded = self.items.get(key)?;
        self.note_use(key, &decoded).then_some(decoded)
    }

    /// Notes that an answer is being used, and returns false if its temporary file has been
    /// evicted.
    fn note_use(&self, key: &Key, decoded: &Decoded) -> bool {
        let Body::Disk(spill, _) = &decoded.body else { return true };
        let (is_gone, mut on_disk) = (spill.is_gone(), self.on_disk());
        on_disk.retain(|(known, _)| known != key);
        if is_gone || !spill.may_linger {
            self.items.remove(key);
        } else {
            on_disk.push_back((key.clone(), Instant::now()));
        }
        drop(on_disk);
        self.tidy();
        !is_gone
    }

    /// Lets go of the temporary files that nobody has asked for lately. Call it now and then.
    pub fn tidy(&self) {
        let mut on_disk = self.on_disk();
        while let Some((key, asked)) = on_disk.front()
            && (on_disk.len() > MAX_ON_DISK || asked.elapsed() > LINGERING)
        {
            self.items.remove(key);
            on_disk.pop_front();
        }
    }

    /// Returns an entry's file.
    pub fn file(&self, archive: &Archive, entry: &Entry) -> Result<Decoded, ArchiveError> {
        let cost = Cost {
            memory: entry.content.memory_to_decode(&self.limits),
            length: entry.content.size,
        };
        self.get_or_make(&(entry.content.sha256, String::new()), archive.path(), cost, |output| {
            self.count_decode();
            archive.write_to(entry, output).map(|()| (entry.content.sha256, Vec::new()))
        })
    }

    /// `write` makes the answer, and returns its SHA-256 and warnings.
    pub fn get_or_make<E: From<ArchiveError>>(
        &self,
        key: &Key,
        archive: &Path,
        cost: Cost,
        write: impl FnOnce(&mut dyn Write) -> Result<([u8; 32], Vec<String>), E>,
    ) -> Result<Decoded, E> {
        let make = || {
            let busy = || {
                Cause::Io("get its turn at the memory", io::ErrorKind::TimedOut.into()).at(archive)
            };
            let _loan = self
                .memory
                .gate_for(cost.memory)
                .borrow_within(cost.memory, MAX_WAIT)
                .ok_or_else(busy)?;
            let mut writer = BodyWriter::new(
                &self.scratch,
                self.capacity,
                self.held.clone(),
                archive,
                cost.length,
            );
            let (sha256, warnings) = write(&mut writer)?;
            Ok::<_, E>(Decoded { body: writer.finish(), sha256, warnings })
        };
        match self.get(key) {
            Some(decoded) => Ok(decoded),
            None => self
                .items
                .get_or_insert_with(key, make)
                .inspect(|made| _ = self.note_use(key, made)),
        }
    }
}
