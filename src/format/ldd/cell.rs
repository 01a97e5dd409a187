//! What a node of an LDD tests, and the table that gives it for each level.

use std::cmp::Reverse;
use std::fmt::Write;

use super::{COPY_BIT, VALUE_SHIFT, children};
use crate::format::text::Words;

/// One value at one place of a vector. Cells sort as their levels do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cell {
    /// The number of places from this one to the end of the vector.
    pub height: Reverse<u32>,
    /// The value, or `None` in a relation that copies the value at this place.
    pub value: Option<u32>,
}

impl Cell {
    /// The cell of a terminal.
    pub const BOTTOM: Self = Self { height: Reverse(0), value: None };

    /// Returns a number that sorts as cells do. It has the inverted height above 33 bits of
    /// [`symbol`](Self::symbol).
    pub fn position(self) -> u64 {
        u64::from(!self.height.0 & !(1 << 31)) << 33 | self.symbol()
    }

    /// Returns the cell that has this [`position`](Self::position).
    pub fn at(position: u64) -> Self {
        let height = Reverse(!((position >> 33) as u32) & !(1 << 31));
        Self {
            height,
            value: (position & ((1 << 33) - 1)).checked_sub(1).map(|value| value as u32),
        }
    }

    /// Returns the cell of a node's record, given the cells of its children. The error names the
    /// rule that the record breaks.
    #[inline]
    pub fn of(record: u128, right: Self, down: Self) -> Result<Self, &'static str> {
        let [right_id, down_id] = children(record);
        let value = (record >> VALUE_SHIFT) as u32;
        let is_copy = record & COPY_BIT != 0;
        let cell = Self { height: Reverse(down.height.0 + 1), value: (!is_copy).then_some(value) };
        if record & 1 == 1 || (is_copy && value != 0) {
            Err("a node has stray bits")
        } else if down_id == 0 {
            Err("a node leads down to the empty set")
        } else if right_id != 0 && right.height != cell.height {
            Err("a set has vectors of different lengths")
        } else if right_id != 0 && right <= cell {
            Err("the values in a list do not rise")
        } else {
            Ok(cell)
        }
    }

    pub fn name(self) -> String {
        let value = self.value.map_or("copy".into(), |value| value.to_string());
        format!("h{}={value}", self.height.0)
    }

    /// Returns the cell's place among all possible cells of its height.
    pub fn symbol(self) -> u64 {
        self.value.map_or(0, |value| u64::from(value) + 1)
    }
}

/// Writes sorted cells as a line for each height, from the top. A line has two numbers for each run
/// of consecutive symbols: how many symbols are skipped before the run, and how many it has.
pub(super) fn write_table(cells: &[Cell], head: &mut String) {
    for row in cells.chunk_by(|a, b| a.height == b.height) {
        let mut next = 0;
        for run in row.chunk_by(|a, b| a.symbol() + 1 == b.symbol()) {
            let blank = if next == 0 { "" } else { " " };
            let _ = write!(head, "{blank}{} {}", run[0].symbol() - next, run.len());
            next = run[0].symbol() + run.len() as u64;
        }
        head.push('\n');
    }
}

/// Reads what [`write_table`] wrote. It returns `None` unless the table has exactly `count` cells.
pub(super) fn read_table(table: &[u8], count: usize) -> Option<Vec<Cell>> {
    let rows = table.split(|&byte| byte == b'\n').filter(|row| !row.is_empty());
    let mut cells = Vec::with_capacity(count);
    for (height, row) in (1..=rows.clone().count() as u32).rev().map(Reverse).zip(rows) {
        let mut words = Words::new(row, 0);
        let mut next = 0u64;
        while let Some(skipped) = words.number::<u64>() {
            let first = next.checked_add(skipped)?;
            let length = words.number::<usize>().filter(|&it| it <= count - cells.len())?;
            next = first.checked_add(length as u64).filter(|&next| next <= (1 << 32) + 1)?;
            let value = |symbol: u64| symbol.checked_sub(1).map(|value| value as u32);
            cells.extend((first..next).map(|symbol| Cell { height, value: value(symbol) }));
        }
    }
    (cells.len() == count).then_some(cells)
}
