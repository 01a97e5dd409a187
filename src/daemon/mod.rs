//! Watching a directory and serving an archive.
