//! The instances of the paper that need no outside data, as BuDDy files.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use rustc_hash::FxHashMap;

/// Name, nodes with the terminals, and the paper's bits per node.
pub const PUBLISHED: [(&str, u64, f64); 11] = [
    ("renault", 455_798, 0.90),
    ("isp9607", 228_706, 0.63),
    ("isp9605", 4570, 3.30),
    ("chinese", 3590, 2.06),
    ("5x27queens", 562_764, 4.33),
    ("13x13rook", 76_808, 3.56),
    ("8x8rook", 1339, 6.03),
    ("8x8queen-dir", 2453, 2.17),
    ("8x8queen", 879, 4.29),
    ("mult-mix-10", 42_468, 9.92),
    ("mult-apart-10", 31_260, 8.07),
];

pub fn of_the_paper() -> [(&'static str, Bdd); 7] {
    let rooks = |size| Board { diagonals: false, ..Board::queens(size, size) }.solutions();
    [
        ("5x27queens", Board::queens(5, 27).solutions()),
        ("13x13rook", rooks(13)),
        ("8x8rook", rooks(8)),
        ("8x8queen-dir", Board { one_hot: true, ..Board::queens(8, 8) }.solutions()),
        ("8x8queen", Board::queens(8, 8).solutions()),
        ("mult-mix-10", multiplier(|row, factor, bit| row >> (2 * bit + 1 - factor))),
        ("mult-apart-10", multiplier(|row, factor, bit| row >> (10 * (1 - factor) + bit))),
    ]
}

/// A reduced BDD. Node 0 is false, node 1 is true, and the last is the root.
pub struct Bdd {
    variables: u32,
    nodes: Vec<[u32; 3]>,
    unique: FxHashMap<[u32; 3], u32>,
}

impl Bdd {
    fn new(variables: u32) -> Self {
        Self { variables, nodes: vec![[0; 3]; 2], unique: FxHashMap::default() }
    }

    pub fn node_count(&self) -> u64 {
        self.nodes.len() as u64
    }

    fn node(&mut self, variable: u32, low: u32, high: u32) -> u32 {
        if low == high {
            return low;
        }
        *self.unique.entry([variable, low, high]).or_insert_with(|| {
            self.nodes.push([variable, low, high]);
            self.nodes.len() as u32 - 1
        })
    }

    /// Picks among `choices` by a binary number whose highest bit is the variable `first`.
    fn by_number(&mut self, first: u32, choices: &[u32]) -> u32 {
        if let [only] = choices {
            return *only;
        }
        let (low, high) = choices.split_at(choices.len() / 2);
        let (low, high) = (self.by_number(first + 1, low), self.by_number(first + 1, high));
        self.node(first, low, high)
    }

    /// Picks among `choices` by which one of as many variables is true.
    fn by_one_hot(&mut self, first: u32, choices: &[u32]) -> u32 {
        let end = first + choices.len() as u32;
        (first..end).zip(choices).rev().fold(0, |later, (variable, &choice)| {
            let alone = (variable + 1..end).rev().fold(choice, |rest, off| self.node(off, rest, 0));
            self.node(variable, later, alone)
        })
    }

    /// In the order of `bdd_save`. The ids rise as the nodes were made, or are drawn at random.
    pub fn save(&self, path: &Path, random_ids: bool) {
        let mut ids: Vec<u32> = (0..self.nodes.len() as u32).collect();
        if random_ids {
            fastrand::Rng::with_seed(1).shuffle(&mut ids[2..]);
        }
        let mut file = BufWriter::new(File::create(path).unwrap());
        let order: String = (0..self.variables).map(|level| format!("{level} ")).collect();
        writeln!(file, "{} {}\n{order}", self.nodes.len() - 2, self.variables).unwrap();
        self.save_below(ids.len() - 1, &ids, &mut vec![false; ids.len()], &mut file);
        file.flush().unwrap();
    }

    fn save_below(&self, node: usize, ids: &[u32], saved: &mut [bool], file: &mut impl Write) {
        if node < 2 || std::mem::replace(&mut saved[node], true) {
            return;
        }
        let [variable, low, high] = self.nodes[node].map(|field| field as usize);
        self.save_below(low, ids, saved, file);
        self.save_below(high, ids, saved, file);
        writeln!(file, "{} {variable} {} {}", ids[node], ids[low], ids[high]).unwrap();
    }
}

/// One piece in each row, none attacking another.
#[derive(Clone, Copy)]
pub struct Board {
    rows: u32,
    columns: u32,
    diagonals: bool,
    /// A variable for each square, and not a binary number for each row.
    one_hot: bool,
    /// For each row, the squares that stay empty.
    pub closed: [u32; 16],
}

/// A row, and its squares that are attacked straight, from the left and from the right.
type Attacks = (u32, [u32; 3]);

impl Board {
    pub fn queens(rows: u32, columns: u32) -> Self {
        Self { rows, columns, diagonals: true, one_hot: false, closed: [0; 16] }
    }

    fn variables_per_row(self) -> u32 {
        if self.one_hot { self.columns } else { self.columns.next_power_of_two().ilog2() }
    }

    pub fn solutions(self) -> Bdd {
        let mut bdd = Bdd::new(self.rows * self.variables_per_row());
        self.complete((0, [0; 3]), &mut bdd, &mut FxHashMap::default());
        Bdd { unique: FxHashMap::default(), ..bdd }
    }

    fn complete(self, attacks: Attacks, bdd: &mut Bdd, known: &mut FxHashMap<Attacks, u32>) -> u32 {
        let (row, [straight, left, right]) = attacks;
        if row == self.rows {
            return 1;
        } else if let Some(&node) = known.get(&attacks) {
            return node;
        }
        let (board, first) = ((1 << self.columns) - 1, row * self.variables_per_row());
        let free = board & !(straight | left | right | self.closed[row as usize]);
        let place = |square: u32| {
            let slanting = if self.diagonals { square } else { 0 };
            let next = [straight | square, (left | slanting) << 1 & board, (right | slanting) >> 1];
            if free & square == 0 { 0 } else { self.complete((row + 1, next), bdd, known) }
        };
        let width = if self.one_hot { self.columns } else { self.columns.next_power_of_two() };
        let choices: Vec<u32> = (0..width).map(|column| 1 << column).map(place).collect();
        let node = if self.one_hot {
            bdd.by_one_hot(first, &choices)
        } else {
            bdd.by_number(first, &choices)
        };
        known.insert(attacks, node);
        node
    }
}

/// Bit 10 of the product of two 10-bit numbers. `shift` brings one bit of one factor to the
/// bottom of a row number of the truth table.
fn multiplier(shift: fn(u32, u32, u32) -> u32) -> Bdd {
    let factor = |row, which| (0..10).map(|bit| (shift(row, which, bit) & 1) << bit).sum::<u32>();
    let table: Vec<u32> =
        (0..1 << 20).map(|row| (factor(row, 0) * factor(row, 1)) >> 10 & 1).collect();
    let mut bdd = Bdd::new(20);
    bdd.by_number(0, &table);
    bdd
}
