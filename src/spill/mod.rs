//! Tables that stay in memory as far as a budget goes, and go on in a nameless temporary file.

mod directory;

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
pub(crate) use directory::Directory;

/// Small, since most misses want one item of it.
const PAGE: usize = 1 << 10;
/// More would gain little over the kernel's own cache.
const LARGEST_CACHE: u64 = 512 << 20;

/// `/tmp` is often memory, and `/var/tmp` is not.
pub(crate) fn place() -> PathBuf {
    let lasting = Path::new("/var/tmp");
    let is_usable = rustix::fs::access(lasting, rustix::fs::Access::WRITE_OK).is_ok();
    match std::env::var_os("TMPDIR") {
        None if is_usable => lasting.into(),
        _ => std::env::temp_dir(),
    }
}

pub(crate) fn explained(error: io::Error) -> io::Error {
    let place = place();
    let advice = "free some space there, or set TMPDIR";
    io::Error::new(
        error.kind(),
        format!("a temporary file in {}: {error}; {advice}", place.display()),
    )
}

/// An endless array whose items start as zeros. The size of `T` is a power of two.
pub(crate) struct Table<T> {
    /// Page `p` can only be in slot `p % slots`.
    cache: Vec<T>,
    /// For each slot in use, its page and whether the file lacks it.
    tags: Vec<(u64, bool)>,
    slots: u64,
    /// With its length in pages.
    file: Option<(File, u64)>,
}

impl<T: Pod> Table<T> {
    const PER_PAGE: usize = PAGE / size_of::<T>();

    pub fn new(memory: u64) -> Self {
        let slots = 1 << (memory.min(LARGEST_CACHE) / PAGE as u64).max(2).ilog2();
        Self { cache: Vec::new(), tags: Vec::new(), slots, file: None }
    }

    #[inline]
    pub fn get(&mut self, index: u64) -> io::Result<T> {
        let (_, at) = self.locate(index)?;
        Ok(self.cache[at])
    }

    #[inline]
    pub fn set(&mut self, index: u64, item: T) -> io::Result<()> {
        let (slot, at) = self.locate(index)?;
        (self.cache[at], self.tags[slot].1) = (item, true);
        Ok(())
    }

    /// An item's slot, and its place in the cache.
    #[inline]
    fn locate(&mut self, index: u64) -> io::Result<(usize, usize)> {
        let page = index / Self::PER_PAGE as u64;
        let slot = (page & (self.slots - 1)) as usize;
        if self.tags.get(slot).is_none_or(|&(held, _)| held != page) {
            self.load(slot, page).map_err(explained)?;
        }
        Ok((slot, slot * Self::PER_PAGE + index as usize % Self::PER_PAGE))
    }

    fn load(&mut self, slot: usize, page: u64) -> io::Result<()> {
        if slot >= self.tags.len() {
            let slots = (slot + 1).next_power_of_two();
            self.cache.try_reserve_exact(slots * Self::PER_PAGE - self.cache.len())?;
            self.cache.resize(slots * Self::PER_PAGE, T::zeroed());
            self.tags.resize(slots, (u64::MAX, false));
        }
        let bytes =
            bytemuck::cast_slice_mut(&mut self.cache[slot * Self::PER_PAGE..][..Self::PER_PAGE]);
        if let (old, true) = self.tags[slot] {
            let (file, pages) = match &mut self.file {
                Some(file) => file,
                none => none.insert((tempfile::tempfile_in(place())?, 0)),
            };
            file.write_all_at(bytes, old * PAGE as u64)?;
            *pages = (old + 1).max(*pages);
        }
        match &self.file {
            Some((file, pages)) if page < *pages => {
                file.read_exact_at(bytes, page * PAGE as u64)?
            }
            _ => bytes.fill(0),
        }
        self.tags[slot] = (page, false);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_beyond_its_memory_is_still_an_array() {
        let (mut table, mut array) = (Table::<u64>::new(4 << 10), vec![0; 20_000]);
        let mut rng = fastrand::Rng::with_seed(1);
        for value in 1..30_000 {
            let [written, read] = [(); 2].map(|()| rng.usize(..array.len()));
            table.set(written as u64, value).unwrap();
            array[written] = value;
            assert_eq!(table.get(read as u64).unwrap(), array[read]);
        }
        assert!(table.file.is_some() && table.cache.len() == 512);
    }
}
