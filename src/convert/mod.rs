//! Writing a diagram in another format.
