//! Zeroed tables that are read at random, and so gain from huge pages.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use super::Corrupt;

const HUGE_PAGE: usize = 2 << 20;
/// From this size on, one huge page costs less time than the faults of small ones.
const MIN_WORTH_A_HUGE_PAGE: usize = HUGE_PAGE / 4;

pub(super) enum Table<T> {
    Heap(Vec<T>),
    Mapped(MmapMut),
}

impl<T: bytemuck::Pod> Table<T> {
    /// Returns a table of 2^`bits` entries.
    pub fn zeroed(bits: u32) -> Self {
        let bytes = size_of::<T>() << bits;
        let mapped = if bytes >= HUGE_PAGE { Self::mapped(bytes) } else { None };
        mapped.unwrap_or_else(|| Self::Heap(vec![T::zeroed(); 1 << bits]))
    }

    /// Returns a table of at least `length` entries.
    pub fn with_room(length: usize) -> Result<Self, Corrupt> {
        let bytes = length.saturating_mul(size_of::<T>());
        // The kernel aligns a mapping to huge pages only if its length is a multiple of them.
        let rounded = bytes.checked_next_multiple_of(HUGE_PAGE).ok_or(Corrupt::NO_MEMORY)?;
        if bytes >= MIN_WORTH_A_HUGE_PAGE
            && let Some(table) = Self::mapped(rounded)
        {
            return Ok(table);
        }
        let mut entries = Vec::new();
        entries.try_reserve_exact(length).map_err(|_| Corrupt::NO_MEMORY)?;
        entries.resize(length, T::zeroed());
        Ok(Self::Heap(entries))
    }

    /// Returns `None` where the system cannot map memory, as in WebAssembly.
    fn mapped(bytes: usize) -> Option<Self> {
        let map = MmapMut::map_anon(bytes).ok()?;
        // This is only a hint, and the table works without it.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Some(Self::Mapped(map))
    }

    /// Returns a copy with at least 2^`bits` entries, in which these entries repeat.
    pub fn tiled(&self, bits: u32) -> Self {
        let mut table = Self::zeroed(bits.max(self.len().ilog2()));
        table.chunks_mut(self.len()).for_each(|tile| tile.copy_from_slice(self));
        table
    }
}

impl<T: bytemuck::Pod> Deref for Table<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(entries) => entries,
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }
}

impl<T: bytemuck::Pod> DerefMut for Table<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(entries) => entries,
            Self::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}
