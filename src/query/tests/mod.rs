//! Every query is checked against truth tables, on seeded random diagrams.

mod diff;
mod names;
mod solutions;

use fastrand::Rng;

use super::{Assumption, Model};
use crate::diagram::{Builder, Edge, Kind, random};
use crate::{Diagram, Limits};

fn limits() -> Limits {
    Limits::default()
}

/// Returns a BDD or a ZDD that lists `listed` variables, and may declare up to two more. In some,
/// the numbers of the listed variables have a gap.
fn random_diagram(seed: u64, listed: u32) -> Diagram {
    let nodes = [0, 4, 12, 40][seed as usize / 2 % 4];
    let make = if seed.is_multiple_of(2) { random::bdd } else { random::zdd };
    let mut diagram = make(seed, listed, nodes);
    let unlisted = Rng::with_seed(seed).u32(..3);
    diagram.variable_count += unlisted;
    for variable in diagram.variables.iter_mut().filter(|it| it.number > 1 && unlisted > 0) {
        variable.number += 1;
    }
    diagram
}

/// Returns whether a row is a solution. Bit `n` of the row is the variable with the number `n`.
fn is_solution(diagram: &Diagram, root: usize, row: u32) -> bool {
    let mut tested = 0;
    let end = diagram.follow(diagram.roots()[root], |variable| {
        tested |= 1 << variable.number;
        row >> variable.number & 1 == 1
    });
    diagram.truth(end).unwrap() && (diagram.kind() == Kind::Bdd || row & !tested == 0)
}

fn solutions<'a>(
    diagram: &Diagram,
    root: usize,
    assumptions: impl IntoIterator<Item = &'a Assumption>,
) -> Vec<u32> {
    let literals = Vec::from_iter(assumptions.into_iter().flat_map(Assumption::literals));
    let agrees =
        |row: u32| literals.iter().all(|(number, value)| (row >> number & 1 == 1) == *value);
    let rows = 0..1 << diagram.variable_count();
    rows.filter(|&row| agrees(row) && is_solution(diagram, root, row)).collect()
}

fn as_row(values: &[bool]) -> u32 {
    values.iter().rev().fold(0, |row, &value| row << 1 | u32::from(value))
}

/// One root of a random diagram under random assumptions, with its truth table.
struct Case {
    seed: u64,
    diagram: Diagram,
    root: usize,
    model: Model,
    assumptions: Vec<Assumption>,
    solutions: Vec<u32>,
}

fn cases(count: u64, max_assumptions: usize) -> impl Iterator<Item = Case> {
    (0..count).map(move |seed| {
        let mut rng = Rng::with_seed(!seed);
        let diagram = random_diagram(seed, rng.u32(1..7));
        let root = rng.usize(..diagram.roots().len());
        let mut assumptions = Vec::new();
        for _ in 0..rng.usize(..=max_assumptions) {
            assumptions.push(Assumption::new(rng.u32(..diagram.variable_count()), rng.bool()));
        }
        let model = Model::new(&diagram, root, &limits()).unwrap();
        let solutions = solutions(&diagram, root, &assumptions);
        Case { seed, diagram, root, model, assumptions, solutions }
    })
}

/// Returns the BDD of "variable 0 implies that the next `length` are true", with one more variable
/// that is free. All but two of its `2^(length + 1) + 2` solutions have variable 0 false.
fn long_implication(length: u32) -> Diagram {
    let mut builder = Builder::bdd(0..length + 2).unwrap();
    let mut all_true = Edge::TRUE;
    for variable in (1..=length).rev() {
        all_true = builder.node(variable, Edge::FALSE, all_true).unwrap();
    }
    let root = builder.node(0, Edge::TRUE, all_true).unwrap();
    builder.finish([root, !root]).unwrap()
}
