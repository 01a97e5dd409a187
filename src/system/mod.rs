//! What the operating system allows this process, and how it asks it to stop.

mod heap;
mod room;
mod signals;
pub mod time;
mod wish;

pub use heap::limit_arenas;
#[cfg(all(feature = "daemon", target_os = "linux"))]
pub use heap::release_free_memory;
pub use room::AvailableMemory;
pub use signals::fatal_signals;
#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
pub use signals::stop_signals;
pub use wish::RequestedLimits;

/// The permission bits that a new file gets.
pub fn mode_of_new_files() -> u32 {
    // Without the kernel's account the mask must be set to be read, which other threads may see.
    let by_setting = || {
        let mask = rustix::process::umask(rustix::fs::Mode::RWXG | rustix::fs::Mode::RWXO);
        rustix::process::umask(mask);
        mask.bits() as u32
    };
    let mask = own_status("Umask").and_then(|mask| u32::from_str_radix(&mask, 8).ok());
    0o666 & !mask.unwrap_or_else(by_setting)
}

/// The value of one line of the kernel's account of this process.
fn own_status(key: &str) -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    value.split_whitespace().next().map(String::from)
}
