//! Random sequences of operations on two archives, checked against a plain map and against the
//! promises of `docs/safety.md`.
//!
//! `BDDARC_MODEL_SEEDS=0..500` runs other seeds than the usual few, and `BDDARC_MODEL_BINARY` names
//! another binary to test.

mod changes;
mod faults;
mod history;
mod world;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use world::World;

const DEFAULT_SEEDS: Range<u64> = 0..6;
const STEPS: usize = 60;

/// An operation works on the archive with the given number, and checks what it alone promises.
type Operation = fn(&mut World, usize);

/// Each operation with its weight.
const OPERATIONS: [(u32, Operation); 16] = [
    (20, changes::add),
    (1, changes::add_with_exclusion),
    (1, changes::add_beside_neighbour),
    (4, changes::remove),
    (12, changes::copy),
    (7, changes::compact),
    (2, changes::recover),
    (7, history::tag),
    (4, history::prune),
    (2, history::read_the_past),
    (4, faults::fail_a_write),
    (4, faults::kill_a_writer),
    (4, faults::change_a_byte),
    (3, faults::lose_a_sector),
    (1, faults::lose_header_and_parity),
    (3, faults::lose_a_base),
];

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("BDDARC_MODEL_SEEDS") else { return DEFAULT_SEEDS };
    let (first, end) = text.split_once("..").expect("the seeds are a range, such as 0..500");
    first.parse().unwrap()..end.parse().unwrap()
}

fn run(world: &mut World) {
    let weighted = OPERATIONS.iter().flat_map(|&(weight, it)| (0..weight).map(move |_| it));
    let weighted = Vec::from_iter(weighted);
    for _ in 0..STEPS {
        let operation = weighted[world.rng.usize(..weighted.len())];
        let side = world.rng.usize(..2);
        operation(world, side);
        world.check(side);
    }
}

#[test]
fn random_operations_on_two_archives_keep_every_promise() {
    let mut failed = Vec::new();
    for seed in seeds() {
        let mut world = World::new(seed);
        if catch_unwind(AssertUnwindSafe(|| run(&mut world))).is_err() {
            eprintln!("seed {seed} failed after these commands:\n{}", world.log.join("\n"));
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
}
