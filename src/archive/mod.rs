//! The append-only container of frames.
