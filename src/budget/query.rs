//! The shares of the queries.

use super::{Share, fit_together};

/// The model of one of the two roots that `diff` compares.
pub(crate) const DIFF_MODEL: Share = Share::new(1, 4);

/// The tables in which `diff` reorders a diagram, and counts the solutions gained and lost.
pub(crate) const DIFF_COUNTING: Share = Share::new(1, 2);

const _: () = assert!(fit_together(&[DIFF_MODEL, DIFF_MODEL, DIFF_COUNTING]));
