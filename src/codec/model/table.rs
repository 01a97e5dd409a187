//! Zeroed tables that are read at random, and so gain from huge pages.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

pub(super) enum Table<T> {
    Heap(Vec<T>),
    Mapped(MmapMut),
}

impl<T: bytemuck::Pod> Table<T> {
    pub fn zeroed(bits: u32) -> Self {
        let bytes = size_of::<T>() << bits;
        let Some(Ok(map)) = (bytes >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes)) else {
            return Self::Heap(vec![T::zeroed(); 1 << bits]);
        };
        // Only a hint: the table works without.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Self::Mapped(map)
    }
}

impl<T: bytemuck::Pod> Table<T> {
    /// A copy with at least 2^`bits` entries, which repeats these.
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
