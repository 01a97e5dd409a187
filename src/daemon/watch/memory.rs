//! Giving freed memory back to the system once a burst of work is over.

#![allow(unsafe_code)]

/// glibc keeps what each thread has freed, and an idle daemon would hold that for good.
pub(super) fn release() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it touches only memory that is free, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}
