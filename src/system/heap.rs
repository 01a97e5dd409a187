//! Keeping glibc's allocator from holding memory that nothing uses.

#![allow(unsafe_code)]

/// glibc keeps what each thread has freed, and an idle daemon would hold that for good.
#[cfg(all(feature = "daemon", target_os = "linux"))]
pub fn release_free_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it touches only memory that is free, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// By default each thread reserves 64 MiB of addresses, and keeps large blocks that it has freed.
/// Under a limit, that is memory which the budget counts on.
pub fn limit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: both only set a number that the allocator reads, under its own lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
    }
}
