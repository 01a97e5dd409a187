//! The compression benchmark.

fn main() {}
