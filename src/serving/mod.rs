//! What the daemon and the mount share: an archive that follows new commits, their memory, a cache
//! of decoded files, and a log.

mod body;
mod cache;
mod live;
pub mod log;
mod memory;
mod scratch;

pub use body::Body;
pub use cache::Cache;
#[cfg(feature = "daemon")]
pub use cache::{Cost, Decoded, Key};
pub use live::Live;
pub use memory::fit_to_system;
