//! A writable layer over bytes that are only read. A repair is worked out in it, and can be checked
//! before it touches the archive.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use super::{Ranges, ReadAt, WriteAt, read_padded};
use crate::lock::LockExt;

const PAGE: u64 = 4096;

/// The changed pages. Beyond 8 MiB they go to a temporary file, where the system has such a thing.
#[cfg(unix)]
type Spool = tempfile::SpooledTempFile;
#[cfg(not(unix))]
type Spool = io::Cursor<Vec<u8>>;

/// The bytes of `below`, with the changes that were written to this. It cannot be truncated.
pub(in crate::archive) struct Overlay {
    below: Arc<dyn ReadAt>,
    state: Mutex<State>,
}

struct State {
    length: u64,
    /// This maps the number of each changed page to its offset in `spool`.
    pages: BTreeMap<u64, u64>,
    spool: Spool,
    written: Ranges,
}

impl Overlay {
    /// Returns an overlay without changes.
    ///
    /// # Errors
    ///
    /// Fails if the length of `below` cannot be read.
    pub fn new(below: Arc<dyn ReadAt>) -> io::Result<Self> {
        let state = State {
            length: below.length()?,
            pages: BTreeMap::new(),
            #[cfg(unix)]
            spool: Spool::new(8 << 20),
            #[cfg(not(unix))]
            spool: Spool::default(),
            written: Ranges::default(),
        };
        Ok(Self { below, state: Mutex::new(state) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock_ignoring_poison()
    }

    /// Returns the ranges that have been written to.
    pub fn written(&self) -> Ranges {
        self.state().written.clone()
    }
}

/// Returns the number of each page that `range` touches, and the part of `range` in that page.
fn pages_of(range: Range<u64>) -> impl Iterator<Item = (u64, Range<u64>)> {
    (range.start / PAGE..range.end.div_ceil(PAGE))
        .map(move |page| (page, range.start.max(page * PAGE)..range.end.min((page + 1) * PAGE)))
}

impl ReadAt for Overlay {
    fn length(&self) -> io::Result<u64> {
        Ok(self.state().length)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let end = offset.saturating_add(length as u64);
        if end > self.length()? {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut bytes = read_padded(&*self.below, offset, length)?;
        let State { pages, spool, .. } = &mut *self.state();
        for (page, part) in pages_of(offset..end) {
            let Some(spool_offset) = pages.get(&page) else { continue };
            spool.seek(SeekFrom::Start(spool_offset + part.start % PAGE))?;
            let part = (part.start - offset) as usize..(part.end - offset) as usize;
            spool.read_exact(&mut bytes.to_mut()[part])?;
        }
        Ok(bytes)
    }
}

impl WriteAt for Overlay {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        let end = offset + bytes.len() as u64;
        for (page, part) in pages_of(offset..end) {
            if !state.pages.contains_key(&page) {
                let spool_offset = state.spool.seek(SeekFrom::End(0))?;
                state.spool.write_all(&read_padded(&*self.below, page * PAGE, PAGE as usize)?)?;
                state.pages.insert(page, spool_offset);
            }
            state.spool.seek(SeekFrom::Start(state.pages[&page] + part.start % PAGE))?;
            let part = (part.start - offset) as usize..(part.end - offset) as usize;
            state.spool.write_all(&bytes[part])?;
        }
        state.length = state.length.max(end);
        state.written.insert(offset..end);
        Ok(())
    }

    fn truncate(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes the overlay's changes to `disk`, which holds the bytes below it, and syncs.
///
/// With `whole_pages` it writes each changed page in full. Only such a write replaces a sector that
/// cannot be read. The caller may ask for it only if all bytes of those pages are right.
///
/// # Errors
///
/// Fails if `disk` cannot be written or synced. Some of the changes may then have been made.
#[cfg(unix)]
pub(in crate::archive) fn apply(
    overlay: &Overlay,
    whole_pages: bool,
    disk: &dyn WriteAt,
) -> io::Result<()> {
    const STEP: u64 = 256 * PAGE;
    let unit = if whole_pages { PAGE } else { 1 };
    let length = overlay.length()?;
    let mut ranges = Ranges::default();
    for range in overlay.written().iter() {
        ranges.insert(range.start / unit * unit..range.end.next_multiple_of(unit).min(length));
    }
    let copy = |range: Range<u64>| -> io::Result<()> {
        for offset in range.clone().step_by(STEP as usize) {
            let bytes = overlay.read_at(offset, (range.end - offset).min(STEP) as usize)?;
            disk.write_at(offset, &bytes)?;
        }
        Ok(())
    };
    for range in ranges.iter() {
        copy(range.start.max(PAGE)..range.end)?;
    }
    // The first page holds the front, which makes promises about the rest. So it comes last.
    disk.sync()?;
    for range in ranges.iter().take_while(|range| range.start < PAGE) {
        copy(range.start..range.end.min(PAGE))?;
    }
    disk.sync()
}
