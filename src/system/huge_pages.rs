//! Puts large allocations on huge pages.
//!
//! A graph's arrays are written once and freed. With pages of 4 KiB, their faults take about as long
//! as all the work on them, and with pages of 2 MiB a tenth of that. Many systems give huge pages
//! only where they are asked for, and the C library neither asks nor aligns its blocks to them.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicUsize, Ordering::SeqCst};

use rustix::process::{Resource, getrlimit};

const HUGE_PAGE: usize = 2 << 20;
/// An allocation of this size gets a mapping of its own, which wastes at most half of itself.
const MIN_MAPPED: usize = HUGE_PAGE / 2;

/// Blocks above this size that get no mapping of their own share one, as long as it has room. They
/// are never reused, so this helps a command that runs for milliseconds and costs a long one nothing
/// but the mapping.
const MAX_UNSHARED: usize = 64 << 10;
const SHARED_LENGTH: usize = 3 * HUGE_PAGE;
const SHARED_ALIGN: usize = 64;
static SHARED: AtomicPtr<u8> = AtomicPtr::new(null_mut());
static SHARED_USED: AtomicUsize = AtomicUsize::new(0);

const UNDECIDED: u8 = 0;
const ON: u8 = 1;
const OFF: u8 = 2;
/// This changes only once, before the first large allocation or by it. So a block's layout tells
/// whether it has a mapping of its own.
static MODE: AtomicU8 = AtomicU8::new(UNDECIDED);

/// Makes [`HugePages`] use them from now on, if the system has them and nothing large has been
/// allocated yet. Each large block then takes up to 2 MiB more, so a process that is short of memory
/// or keeps many buffers for long should not call this.
pub fn use_huge_pages() {
    let is_limited =
        [Resource::As, Resource::Data].into_iter().any(|it| getrlimit(it).current.is_some());
    let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
    if !is_limited
        && setting.is_ok_and(|setting| !setting.contains("[never]"))
        && MODE.compare_exchange(UNDECIDED, ON, SeqCst, SeqCst).is_ok()
    {
        SHARED.store(map(SHARED_LENGTH), SeqCst);
    }
}

#[inline]
fn is_mapped(size: usize, align: usize) -> bool {
    size >= MIN_MAPPED
        && align <= 4096
        && MODE.compare_exchange(UNDECIDED, OFF, SeqCst, SeqCst) == Err(ON)
}

#[inline]
fn is_shared(pointer: *mut u8, layout: Layout) -> bool {
    layout.size() > MAX_UNSHARED && {
        let start = SHARED.load(SeqCst);
        !start.is_null() && pointer.addr().wrapping_sub(start.addr()) < SHARED_LENGTH
    }
}

/// Returns a zeroed block on huge pages, or `None` if the system's allocator is to supply this one.
/// A null pointer means that there is no memory.
#[inline]
fn allocate(layout: Layout) -> Option<*mut u8> {
    if layout.size() <= MAX_UNSHARED {
        return None;
    } else if is_mapped(layout.size(), layout.align()) {
        return Some(map(layout.size()));
    }
    let start = SHARED.load(SeqCst);
    if start.is_null() || layout.align() > SHARED_ALIGN {
        return None;
    }
    let length = layout.size().next_multiple_of(SHARED_ALIGN);
    let take = |used| Some(used + length).filter(|&end| end <= SHARED_LENGTH);
    SHARED_USED.fetch_update(SeqCst, SeqCst, take).ok().map(|offset| start.wrapping_add(offset))
}

/// The kernel aligns a mapping to huge pages only if its length is a multiple of them.
fn mapped_length(size: usize) -> usize {
    size.next_multiple_of(HUGE_PAGE)
}

fn map(size: usize) -> *mut u8 {
    let length = mapped_length(size);
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: a new anonymous mapping at an address of the kernel's choice touches nothing that is in
    // use, and the advice does not change its content.
    unsafe {
        let start =
            libc::mmap(null_mut(), length, access, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0);
        if start == libc::MAP_FAILED {
            return null_mut();
        }
        libc::madvise(start, length, libc::MADV_HUGEPAGE);
        start.cast()
    }
}

/// The system's allocator, except for large blocks once [`use_huge_pages`] has been called.
pub struct HugePages;

// SAFETY: a mapping is aligned to a page and starts as zeros, and no part of the shared one is handed
// out twice. `is_mapped` and `is_shared` give the same answers for a block as long as it lives, so
// each block goes back to where it came from.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        allocate(layout).unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        allocate(layout).unwrap_or_else(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if is_mapped(layout.size(), layout.align()) {
            // SAFETY: the block is a whole mapping of this length, and the caller is done with it.
            unsafe { libc::munmap(pointer.cast(), mapped_length(layout.size())) };
        } else if !is_shared(pointer, layout) {
            // SAFETY: the block came from the system's allocator with this layout.
            unsafe { System.dealloc(pointer, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        match [layout.size(), new_size].map(|size| is_mapped(size, layout.align())) {
            [false, false] if !is_shared(pointer, layout) => {
                // SAFETY: the block came from the system's allocator with this layout.
                unsafe { System.realloc(pointer, layout, new_size) }
            }
            [true, true] => {
                let [old, new] = [layout.size(), new_size].map(mapped_length);
                // SAFETY: the block is a whole mapping of the old length, and the caller allows it to
                // move. If this fails, the mapping stays as it was.
                let moved = unsafe { libc::mremap(pointer.cast(), old, new, libc::MREMAP_MAYMOVE) };
                if moved == libc::MAP_FAILED { null_mut() } else { moved.cast() }
            }
            // SAFETY: the caller promises that the new size makes a valid layout. The two blocks are
            // distinct, and both have at least the bytes that are copied.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(new_size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(pointer, layout.size().min(new_size));
                    self.dealloc(pointer, layout);
                }
                moved
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_keeps_its_bytes_between_any_two_sizes() {
        use_huge_pages();
        let sizes =
            [100, MAX_UNSHARED + 1, MIN_MAPPED - 1, MIN_MAPPED, HUGE_PAGE + 1, 3 * HUGE_PAGE];
        let layout = |size| Layout::from_size_align(size, 16).unwrap();
        // The shared mapping fills up on the way.
        for (old, new) in sizes.into_iter().flat_map(|old| sizes.map(|new| (old, new))) {
            // SAFETY: each block is used only within its size, and is freed once with its layout.
            unsafe {
                let block = HugePages.alloc_zeroed(layout(old));
                assert!(std::slice::from_raw_parts(block, old).iter().all(|&byte| byte == 0));
                block.write_bytes(7, old);
                let block = HugePages.realloc(block, layout(old), new);
                assert!(
                    std::slice::from_raw_parts(block, old.min(new)).iter().all(|&byte| byte == 7)
                );
                block.write_bytes(9, new);
                HugePages.dealloc(block, layout(new));
            }
        }
    }
}
