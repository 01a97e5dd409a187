//! The paper's own use: one process builds a BDD and sends it down a pipe, and another receives it.
//!
//!     cargo run --example pipe send | cargo run --example pipe receive

use std::error::Error;
use std::io::{self, Write};

use bddarc::diagram::{BuildError, Builder, Edge};
use bddarc::{Diagram, Limits, Options, frame};
use biodivine_lib_bdd::{Bdd, BddPointer, BddVariableSet};

const SIDE: usize = 8;

/// The ways to place a queen in each row so that none attacks another.
fn queens() -> Bdd {
    let set = BddVariableSet::new_anonymous((SIDE * SIDE) as u16);
    let squares = set.variables();
    let attacks = |a: usize, b: usize| {
        let (rows, columns) = ((a / SIDE).abs_diff(b / SIDE), (a % SIDE).abs_diff(b % SIDE));
        a != b && (rows == 0 || columns == 0 || rows == columns)
    };
    let queen_on = |square: usize| {
        let attacked = (0..squares.len()).filter(|&other| attacks(square, other));
        let queen = set.mk_var(squares[square]);
        attacked.fold(queen, |bdd, other| bdd.and(&set.mk_not_var(squares[other])))
    };
    let row = |row: usize| {
        (row * SIDE..(row + 1) * SIDE).fold(set.mk_false(), |bdd, square| bdd.or(&queen_on(square)))
    };
    (0..SIDE).fold(set.mk_true(), |bdd, number| bdd.and(&row(number)))
}

/// lib-bdd keeps false, true, and then children before their parents, as a [`Builder`] needs them.
fn to_diagram(bdd: &Bdd) -> Result<Diagram, BuildError> {
    let mut builder = Builder::bdd(0..bdd.num_vars().into())?;
    let mut edges = vec![Edge::FALSE, Edge::TRUE];
    for node in (2..bdd.size()).map(BddPointer::from_index) {
        let [low, high] = [bdd.low_link_of(node), bdd.high_link_of(node)];
        let variable = bdd.var_of(node).to_index() as u32;
        edges.push(builder.node(variable, edges[low.to_index()], edges[high.to_index()])?);
    }
    builder.finish([edges[bdd.root_pointer().to_index()]])
}

fn send() -> Result<(), Box<dyn Error>> {
    let bdd = queens();
    let frame = frame::compress_diagram(&to_diagram(&bdd)?, &Options::default())?;
    eprintln!("sent {} bytes, where lib-bdd writes {}", frame.len(), bdd.to_bytes().len());
    Ok(io::stdout().write_all(&frame)?)
}

fn receive() -> Result<(), Box<dyn Error>> {
    let diagram = frame::decompress_diagram(io::stdin(), &Limits::default())?.diagram;
    let solutions = diagram.solutions().ok_or("the diagram is no Boolean function")?;
    println!("received {} nodes with {} solutions", diagram.node_count(), solutions.join(", "));
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match std::env::args().nth(1).as_deref() {
        Some("send") => send(),
        Some("receive") => receive(),
        _ => Err("usage: pipe send | pipe receive".into()),
    }
}
