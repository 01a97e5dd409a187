//! An archive as a read-only file system.
