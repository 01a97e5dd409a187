//! The symbols, one of which describes each edge.
//!
//! A symbol below [`NEW`] names the edge itself. Any other is the sum of a *way* to find the node, a
//! *place* that gives its level, and perhaps [`FLIP`].

/// The symbols below this one are the edges to the first two terminals.
pub const IMAGE: u8 = 4;
/// The edge is one of the two analogs. From [`IMAGE`] on, it is what that analog last turned into.
pub const ANALOG: u8 = 6;

/// The way of a node that the walk has not seen.
pub const NEW: u8 = 8;
/// The way of the node that follows the level's near cursor.
pub const NEXT: u8 = 12;
/// The way of the node that the last reference to the level led to.
pub const LAST: u8 = 16;
/// The way of the node that was finished last on the level.
pub const NEWEST: u8 = 20;
/// The way of a node whose rank is stored as an offset from one of four bases.
pub const OFFSET: u8 = 24;
pub const END_OF_WAYS: u8 = 28;

/// The place of the level just below the edge's own node.
pub const BELOW: u8 = 0;
/// The place of the level that the last such edge from this level skipped to.
pub const AS_HERE: u8 = 1;
/// The place of the level that the last reference from anywhere skipped to.
pub const AS_LATEST: u8 = 2;
/// The place of a level that is stored as a number.
pub const STORED: u8 = 3;
pub const PLACE_MASK: u8 = 3;

/// This is added if the edge has the other complement mark than the walk expects.
pub const FLIP: u8 = 32;
/// Every symbol is below this number.
pub const COUNT: usize = 64;
