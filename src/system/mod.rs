//! What the operating system allows this process, and how it asks it to stop.

mod heap;
mod room;
mod signals;
pub mod time;

pub use heap::be_frugal;
#[cfg(all(feature = "daemon", target_os = "linux"))]
pub use heap::release_free_memory;
pub use room::Room;
pub use signals::fatal_signals;
#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
pub use signals::stop_signals;

/// The value of one line of the kernel's account of this process.
fn own_status(key: &str) -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    value.split_whitespace().next().map(String::from)
}
