//! Ending with status 1 and advice when the memory runs out.
//!
//! Large allocations are checked where they are made. But any small one can fail too, and Rust then
//! aborts, which looks like a fault of the program and leaves a core file. So the allocator notes
//! that it has failed, and the abort that follows is turned into an exit. For an archive that is no
//! worse than being killed, which it is made to survive.

#![allow(unsafe_code)]

#[cfg(not(target_os = "linux"))]
use std::alloc::System;
use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering};

#[cfg(target_os = "linux")]
use super::huge_pages::HugePages as System;

static HAS_FAILED: AtomicBool = AtomicBool::new(false);

const MESSAGE: &[u8] =
    b"bddarc: error: out of memory; give a lower --memory or fewer --threads, or raise the limit\n";

/// The system's allocator, which also notes whether it has ever failed.
pub struct Allocator;

#[inline]
fn noted(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() {
        HAS_FAILED.store(true, Ordering::Relaxed);
    }
    pointer
}

// SAFETY: every call goes to the system's allocator unchanged, and so does every result.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        noted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        noted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        noted(unsafe { System.realloc(pointer, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of this method, which is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// From now on, an abort after a failure of [`Allocator`] ends the process with status 1.
pub fn exit_when_out_of_memory() {
    let exit = || {
        if HAS_FAILED.load(Ordering::Relaxed) {
            let _ = rustix::io::write(rustix::stdio::stderr(), MESSAGE);
            signal_hook::low_level::exit(1);
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGABRT);
    };
    // SAFETY: the handler only loads an atomic, writes, and ends the process. All of that is allowed
    // in a signal handler.
    let _ = unsafe { signal_hook::low_level::register(signal_hook::consts::SIGABRT, exit) };
}
