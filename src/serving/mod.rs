//! What the daemon and the mount share: an archive that follows new commits, a cache of decoded
//! files, and a log.

mod cache;
mod live;
pub mod log;

pub use cache::{Cache, DEFAULT_CAPACITY};
#[cfg(feature = "daemon")]
pub use cache::{Decoded, Key};
pub use live::Live;
