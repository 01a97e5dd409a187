//! What the daemon and the mount share: an archive that follows new commits, a cache of decoded
//! files, a log, and the signals that stop them.

mod cache;
mod live;
pub mod log;
mod signals;

pub use cache::{Cache, DEFAULT_CAPACITY};
#[cfg(feature = "daemon")]
pub use cache::{Decoded, Key};
pub use live::Live;
pub use signals::stop_signals;
