//! Adding to an archive.
//!
//! A file is first *staged*: it is compressed and checked, which takes long and needs no lock. A
//! commit then numbers the staged files in a [`batch`], and gives them to the [`appender`]. Every
//! other operation that writes entries goes through the appender too.

pub mod appender;
pub mod backlog;
pub mod bases;
pub mod batch;
pub mod intake;
mod remove;
mod revive;
mod rewrite;
mod run;
pub mod sources;
pub mod stage;
mod staging;
pub mod tag;
pub mod writer;
