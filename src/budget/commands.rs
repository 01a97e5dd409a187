//! The shares of the command line, the daemon, the mount and the Python package.

use super::{Share, fit_together};

/// Where the system allows less than twice the default budget, the budget is this share of what it
/// allows. Sums within a budget are estimates, and stacks and caches need the rest.
pub const BUDGET_OF_AVAILABLE: Share = Share::new(1, 2);
/// A file of names for variables. Parsing it holds the text up to three times more.
pub const NAMES_FILE: Share = Share::new(1, 4);
/// The rows that Python has sampled. The model that they come from needs the rest.
pub const SAMPLES: Share = Share::new(1, 2);

/// The cache of the daemon and the mount, unless the user sets its size.
pub const CACHE: Share = Share::new(1, 16);
/// Small work has this much to itself, so that it never waits for large work.
pub const SMALL_WORK: Share = Share::new(1, 8);
/// The frames that wait for one of the daemon's two kinds of commit.
pub const DAEMON_BACKLOG: Share = Share::new(1, 16);
/// The buffers of all connections at their fullest.
pub const CONNECTIONS: Share = Share::new(1, 2);
/// A conversion in the daemon may take this much even where its estimate is lower.
pub const CONVERSION: Share = Share::new(1, 4);

/// The part of the cache that holds decoded bases.
pub const CACHED_BASES: Share = Share::new(1, 4);
/// The part of the cache that holds files and other answers.
pub const CACHED_ANSWERS: Share = Share::new(3, 4);

const _: () = assert!(fit_together(&[CACHED_BASES, CACHED_ANSWERS]));
// The daemon's large work takes turns within the budget itself, since it must be able to read any
// entry that the budget allows. All the rest fits in what `BUDGET_OF_AVAILABLE` leaves beside it.
// An answer that has left the cache can still be held by a slow reader, so the cache counts twice.
const _: () =
    assert!(fit_together(&[CACHE.times(2), SMALL_WORK, DAEMON_BACKLOG.times(2), CONNECTIONS]));
