//! Changes that are kept apart from the storage that they are made to.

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

pub(in crate::archive) struct Overlay {
    below: Arc<dyn ReadAt>,
    state: Mutex<State>,
}

struct State {
    length: u64,
    /// Where each page that was written to lies in `spool`.
    pages: BTreeMap<u64, u64>,
    spool: Spool,
    written: Ranges,
}

impl Overlay {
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

    pub fn written(&self) -> Ranges {
        self.state().written.clone()
    }
}

/// Each page that `range` touches, and the part of `range` in it.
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
            let Some(place) = pages.get(&page) else { continue };
            spool.seek(SeekFrom::Start(place + part.start % PAGE))?;
            let part = (part.start - offset) as usize..(part.end - offset) as usize;
            spool.read_exact(&mut bytes.to_mut()[part])?;
        }
        Ok(bytes)
    }
}

impl WriteAt for Overlay {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let (state, end) = (&mut *self.state(), offset + bytes.len() as u64);
        for (page, part) in pages_of(offset..end) {
            if !state.pages.contains_key(&page) {
                let place = state.spool.seek(SeekFrom::End(0))?;
                state.spool.write_all(&read_padded(&*self.below, page * PAGE, PAGE as usize)?)?;
                state.pages.insert(page, place);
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

/// Makes the changes to `disk`, which holds what lies below them, and syncs it. Whole pages go over
/// a sector that cannot be read, but must be asked for, since all their bytes must be right.
#[cfg(unix)]
pub(in crate::archive) fn apply(
    overlay: &Overlay,
    whole_pages: bool,
    disk: &dyn WriteAt,
) -> io::Result<()> {
    const STEP: u64 = 256 * PAGE;
    let (unit, length) = (if whole_pages { PAGE } else { 1 }, overlay.length()?);
    let (mut ranges, mut first_page) = (Ranges::default(), Vec::new());
    for range in overlay.written().iter() {
        ranges.insert(range.start / unit * unit..range.end.next_multiple_of(unit).min(length));
    }
    let copy = |range: Range<u64>| {
        range.clone().step_by(STEP as usize).try_for_each(|offset| {
            disk.write_at(
                offset,
                &overlay.read_at(offset, (range.end - offset).min(STEP) as usize)?,
            )
        })
    };
    for range in ranges.iter() {
        first_page.extend((range.start < PAGE).then(|| range.start..range.end.min(PAGE)));
        copy(range.start.max(PAGE)..range.end)?;
    }
    // The front makes promises about the rest, so it comes last.
    disk.sync()?;
    first_page.into_iter().try_for_each(copy)?;
    disk.sync()
}
