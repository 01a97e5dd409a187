//! The archive benchmark.

fn main() {}
