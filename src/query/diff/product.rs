//! Walking two functions of one variable order together, to count the solutions that only one has.

use std::collections::hash_map::Entry;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::Limit;
use super::budget::Budget;
use super::layers::{Layer, Layers, pair_key};
use super::side::Side;

/// What a state takes beside its count: itself, its table entry, and spare capacity for both.
const BYTES_PER_STATE: u64 = 128;
/// A state costs this many steps, and one more for each [`BYTES_PER_STEP`] of its count.
const STEPS_PER_STATE: u64 = 4;
const BYTES_PER_STEP: u64 = 128;

/// The solutions that one function has and the other lacks.
#[derive(Default)]
pub(super) struct Exclusive {
    pub count: BigUint,
    /// One of them, with a value for each joint variable.
    pub example: Option<Vec<bool>>,
}

/// One variable of the joint order, with its layer in each function that tests it.
struct Stage<'a> {
    variable: usize,
    layers: [Option<&'a Layer>; 2],
}

/// A pair of nodes, one of each function, that some assignments to the variables so far lead to.
struct State {
    nodes: [u32; 2],
    /// The number of those assignments.
    count: BigUint,
}

/// How a state was first reached: the index of a state before it, and in the lowest bit the value.
type Origin = u32;

/// Returns the solutions that only the first function has, and those that only the second has.
/// The variables that both test must be in the same order.
pub(super) fn exclusive_solutions(
    functions: [&Layers; 2],
    sides: [&Side; 2],
    budget: &mut Budget,
) -> Result<[Exclusive; 2], Limit> {
    let mut stages = merge_orders(functions);
    let mut is_tested = vec![false; sides[0].joint_count()];
    for stage in &stages {
        is_tested[stage.variable] = true;
    }
    // A variable that neither function tests just doubles the counts, if it is free in both.
    let mut doublings = 0usize;
    for variable in (0..is_tested.len()).filter(|&variable| !is_tested[variable]) {
        if sides.iter().any(|side| side.is_false_if_skipped[variable]) {
            stages.push(Stage { variable, layers: [None; 2] });
        } else {
            doublings += 1;
        }
    }

    let mut states = vec![State { nodes: functions.map(|it| it.root), count: 1u32.into() }];
    let mut origins = Vec::with_capacity(stages.len());
    for stage in &stages {
        origins.push(advance(&mut states, stage, sides, budget)?);
    }

    let mut exclusive = [Exclusive::default(), Exclusive::default()];
    for (mut index, state) in states.into_iter().enumerate() {
        let owner = match state.nodes {
            [1, 0] => 0,
            [0, 1] => 1,
            _ => continue,
        };
        let mut example = vec![false; is_tested.len()];
        for (stage, origins) in stages.iter().zip(&origins).rev() {
            example[stage.variable] = origins[index] & 1 == 1;
            index = (origins[index] >> 1) as usize;
        }
        exclusive[owner] = Exclusive { count: state.count << doublings, example: Some(example) };
    }
    Ok(exclusive)
}

/// Returns an order of all tested variables that agrees with the order of each function.
fn merge_orders<'a>([a, b]: [&'a Layers; 2]) -> Vec<Stage<'a>> {
    let in_a = a.positions();
    let mut rest_of_b = b.layers.iter().peekable();
    let mut stages = Vec::new();
    let only_in_b =
        |layer: &'a Layer| Stage { variable: layer.variable, layers: [None, Some(layer)] };
    for layer in &a.layers {
        while let Some(other) = rest_of_b.next_if(|other| !in_a.contains_key(&other.variable)) {
            stages.push(only_in_b(other));
        }
        let other = rest_of_b.next_if(|other| other.variable == layer.variable);
        stages.push(Stage { variable: layer.variable, layers: [Some(layer), other] });
    }
    stages.extend(rest_of_b.map(only_in_b));
    stages
}

/// Replaces the states by those that both values of the stage's variable lead to, and returns the
/// origin of each new state.
fn advance(
    states: &mut Vec<State>,
    stage: &Stage,
    sides: [&Side; 2],
    budget: &mut Budget,
) -> Result<Vec<Origin>, Limit> {
    let width = states.len() as u64;
    let count_bytes: u64 = states.iter().map(|state| state.count.bits() / 8).sum();
    budget.spend(STEPS_PER_STATE * width + count_bytes / BYTES_PER_STEP)?;
    // Each state may lead to two new ones.
    budget.require(3 * (BYTES_PER_STATE * width + count_bytes))?;
    if width >= u64::from(Origin::MAX / 4) {
        return Err(Limit::Memory);
    }

    let child = |position: usize, node: u32, value: usize| match stage.layers[position] {
        Some(layer) => layer.nodes[node as usize][value],
        None if value == 1 && sides[position].is_false_if_skipped[stage.variable] => 0,
        None => node,
    };
    let mut index_of = FxHashMap::with_capacity_and_hasher(states.len(), Default::default());
    let mut next: Vec<State> = Vec::with_capacity(states.len());
    let mut origins = Vec::with_capacity(states.len());
    for (mut state, index) in states.drain(..).zip(0..) {
        let [a, b] = state.nodes;
        let targets = [[child(0, a, 0), child(1, b, 0)], [child(0, a, 1), child(1, b, 1)]];
        for (value, nodes) in targets.into_iter().enumerate() {
            if nodes == [0, 0] {
                continue;
            }
            match index_of.entry(pair_key(nodes)) {
                Entry::Occupied(entry) => {
                    let known: &mut State = &mut next[*entry.get()];
                    known.count += &state.count;
                }
                Entry::Vacant(entry) => {
                    entry.insert(next.len());
                    let is_last_use = value == 1 || targets[1] == [0, 0];
                    let count = if is_last_use {
                        std::mem::take(&mut state.count)
                    } else {
                        state.count.clone()
                    };
                    next.push(State { nodes, count });
                    origins.push(index << 1 | value as Origin);
                }
            }
        }
    }
    *states = next;
    origins.shrink_to_fit();
    budget.allocate(size_of_val(&origins[..]) as u64)?;
    Ok(origins)
}
