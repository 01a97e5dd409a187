//! Seeded random diagrams for tests.

use fastrand::Rng;

use super::{Builder, Diagram, Edge, Kind, Terminal};

/// An unreduced BDD with marks, unreachable nodes, a shuffled order and up to three roots.
pub fn bdd(seed: u64, variables: u32, nodes: usize) -> Diagram {
    grow(
        &mut Rng::with_seed(seed),
        Kind::Bdd,
        vec![Terminal::False, Terminal::True],
        variables,
        nodes,
    )
}

/// An unreduced ZDD with unreachable nodes, a shuffled order and up to three roots.
pub fn zdd(seed: u64, variables: u32, nodes: usize) -> Diagram {
    let terminals = vec![Terminal::False, Terminal::True];
    grow(&mut Rng::with_seed(seed), Kind::Zdd, terminals, variables, nodes)
}

/// A diagram of any kind and shape.
pub fn any(seed: u64) -> Diagram {
    let rng = &mut Rng::with_seed(seed);
    let (kind, terminals) = match rng.u32(..5) {
        0 => (Kind::Bdd, vec![Terminal::True]),
        1 => (Kind::Zdd, vec![Terminal::False, Terminal::True]),
        2 => (
            Kind::MultiTerminal,
            (0..rng.u32(1..40)).map(|n| Terminal::Value(n.to_string())).collect(),
        ),
        _ => (Kind::Bdd, vec![Terminal::False, Terminal::True]),
    };
    let variables = rng.u32(1..60);
    let nodes = rng.usize(..1 << (seed % 11));
    grow(rng, kind, terminals, variables, nodes)
}

fn grow(
    rng: &mut Rng,
    kind: Kind,
    terminals: Vec<Terminal>,
    variables: u32,
    nodes: usize,
) -> Diagram {
    let mut order: Vec<u32> = (0..variables).collect();
    rng.shuffle(&mut order);
    let mut edges: Vec<Edge> = (0..terminals.len() as u32).map(Edge::to).collect();
    let mut builder = Builder::new(kind, terminals, order.iter().copied()).unwrap();
    let marked = kind == Kind::Bdd && rng.bool();
    let pick = |rng: &mut Rng, edges: &[Edge]| {
        let recent = if rng.bool() { edges.len().saturating_sub(8) } else { 0 };
        edges[rng.usize(recent..edges.len())].negated_if(marked && rng.bool())
    };
    for &variable in order.iter().rev() {
        let below = edges.len();
        for _ in 0..rng.usize(..=2 * nodes.div_ceil(order.len())) {
            let low = pick(rng, &edges[..below]);
            let high = pick(rng, &edges[..below]);
            edges.push(builder.node(variable, low, high).unwrap());
        }
    }
    let roots: Vec<Edge> = (0..rng.usize(1..4)).map(|_| pick(rng, &edges)).collect();
    builder.finish(roots).unwrap()
}

/// The value of each root under every assignment to the variables numbered below `variables`.
pub fn truth_tables(diagram: &Diagram, variables: u32) -> Vec<Vec<bool>> {
    let value = |root, bits: u32| {
        diagram.truth(diagram.follow(root, |v| bits >> v.number & 1 == 1)).unwrap()
    };
    diagram
        .roots()
        .iter()
        .map(|&root| (0..1 << variables).map(|bits| value(root, bits)).collect())
        .collect()
}
