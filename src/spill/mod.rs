//! Tables that stay in memory as far as their budget allows, and continue in a nameless temporary
//! file.

mod directory;
#[cfg_attr(not(unix), path = "no_file.rs")]
mod file;

use std::io;

use bytemuck::Pod;
pub(crate) use directory::Directory;
use file::PageFile;
#[cfg(unix)]
pub(crate) use file::{explained, place};

/// A page is small, because most misses want only one item of it.
const PAGE: usize = 1 << 10;
/// A larger cache would gain little over the kernel's own.
const MAX_CACHE: u64 = 512 << 20;

/// An array of unlimited length whose items start as zeros. The size of `T` must be a power of two.
pub(crate) struct Table<T> {
    /// The pages that are in memory. Page `p` can only be in slot `p % slots`.
    cache: Vec<T>,
    /// For each slot in use, this says which page it holds.
    tags: Vec<Tag>,
    slots: u64,
    file: PageFile,
}

#[derive(Clone, Copy)]
struct Tag {
    page: u64,
    /// Whether the page has changed since it was read from the file.
    is_dirty: bool,
}

impl<T: Pod> Table<T> {
    const PER_PAGE: usize = PAGE / size_of::<T>();

    /// Returns a table that keeps at most `memory` bytes in memory.
    pub fn new(memory: u64) -> Self {
        let slots = 1 << (memory.min(MAX_CACHE) / PAGE as u64).max(2).ilog2();
        Self { cache: Vec::new(), tags: Vec::new(), slots, file: PageFile::default() }
    }

    /// Returns a table that grows in memory for as long as that lasts, and never makes a file.
    pub fn in_memory() -> Self {
        Self { slots: 1 << 63, ..Self::new(0) }
    }

    #[inline]
    pub fn get(&mut self, index: u64) -> io::Result<T> {
        let (_, at) = self.locate(index)?;
        Ok(self.cache[at])
    }

    #[inline]
    pub fn set(&mut self, index: u64, item: T) -> io::Result<()> {
        let (slot, at) = self.locate(index)?;
        self.cache[at] = item;
        self.tags[slot].is_dirty = true;
        Ok(())
    }

    /// Loads an item's page if need be, and returns the page's slot and the item's index in the
    /// cache.
    #[inline]
    fn locate(&mut self, index: u64) -> io::Result<(usize, usize)> {
        let page = index / Self::PER_PAGE as u64;
        let slot = (page & (self.slots - 1)) as usize;
        if self.tags.get(slot).is_none_or(|tag| tag.page != page) {
            self.load(slot, page)?;
        }
        Ok((slot, slot * Self::PER_PAGE + index as usize % Self::PER_PAGE))
    }

    /// Reads a page into its slot, after writing out the page that was there if it has changed.
    fn load(&mut self, slot: usize, page: u64) -> io::Result<()> {
        if slot >= self.tags.len() {
            let slots = (slot + 1).next_power_of_two();
            self.cache.try_reserve_exact(slots * Self::PER_PAGE - self.cache.len())?;
            self.cache.resize(slots * Self::PER_PAGE, T::zeroed());
            self.tags.resize(slots, Tag { page: u64::MAX, is_dirty: false });
        }
        let bytes =
            bytemuck::cast_slice_mut(&mut self.cache[slot * Self::PER_PAGE..][..Self::PER_PAGE]);
        if self.tags[slot].is_dirty {
            self.file.write(self.tags[slot].page, bytes)?;
        }
        self.file.read(page, bytes)?;
        self.tags[slot] = Tag { page, is_dirty: false };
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
        assert!(table.cache.len() == 512);
    }
}
