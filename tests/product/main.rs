//! The real binary, used as people use it.

#[path = "../support/mod.rs"]
mod support;

mod archives;
#[cfg(feature = "remote")]
mod bucket;
mod copy;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod daemon;
mod dates;
mod diagrams;
mod explain;
mod folders;
mod frames;
mod golden;
mod habits;
mod large;
mod layers;
mod manual;
mod many_entries;
mod meaning;
mod model;
mod more_formats;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod parity;
mod privacy;
mod prune;
mod queries;
mod safety;
mod series;
mod sources;
mod surprises;
mod tags;
#[cfg(feature = "remote")]
mod web;
mod wrappers;
