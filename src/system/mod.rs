//! What the operating system allows this process, and how it asks it to stop.

mod available;
mod heap;
#[cfg(target_os = "linux")]
mod huge_pages;
mod out_of_memory;
mod requested;
mod signals;
pub mod time;

pub use available::AvailableMemory;
pub use heap::limit_arenas;
#[cfg(all(feature = "daemon", target_os = "linux"))]
pub use heap::release_free_memory;
#[cfg(target_os = "linux")]
pub use huge_pages::use_huge_pages;
pub use out_of_memory::{Allocator, exit_when_out_of_memory};
pub use requested::RequestedLimits;
pub use signals::fatal_signals;
#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
pub use signals::stop_signals;

/// Returns the permission bits that a new file gets.
pub fn mode_of_new_files() -> u32 {
    // Without /proc, the mask can be read only by setting it, which other threads may notice.
    let by_setting = || {
        let mask = rustix::process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
        rustix::process::umask(mask);
        mask.bits() as u32
    };
    let mask = own_status("Umask").and_then(|mask| u32::from_str_radix(&mask, 8).ok());
    0o666 & !mask.unwrap_or_else(by_setting)
}

/// Returns the value of one line of `/proc/self/status`.
fn own_status(key: &str) -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    value.split_whitespace().next().map(String::from)
}
