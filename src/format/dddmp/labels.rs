//! The extra column of a text body. It repeats something from the header, though not always what
//! `.varinfo` says.

use super::header::Header;

/// The dialect of a file whose labels are stored. Dialects below it are values of `.varinfo`.
pub(super) const STORED: u8 = 4;
/// Added to the dialect when records end in a column more than a BDD has.
pub(super) const THIRD_CHILD: u8 = 8;
/// Added to the dialect when that column varies, so that the graph is only part of the diagram.
pub(super) const TERNARY: u8 = 16;
pub(super) const NAMES: u8 = 3;

/// The label of each rank under a dialect below [`STORED`].
pub(super) fn from_header(header: &Header, dialect: u8) -> Option<Vec<Vec<u8>>> {
    let words = match dialect {
        0 => header.words(".ids"),
        1 => header.words(".permids"),
        2 => header.words(".auxids"),
        NAMES => header.support_names(),
        _ => None,
    };
    let words = words.filter(|words| words.len() == header.support as usize)?;
    Some(header.entries_by_rank()?.into_iter().map(|entry| words[entry].to_vec()).collect())
}

/// Checks labels as they are read, and learns those that the header does not tell.
pub(super) struct Labels {
    pub dialect: u8,
    /// By rank; empty until the first label.
    table: Vec<Vec<u8>>,
}

impl Labels {
    pub fn new() -> Self {
        Self { dialect: STORED, table: Vec::new() }
    }

    /// Whether `label` is the one that a record of this rank would be written with.
    #[inline]
    pub fn accepts(&mut self, header: &Header, rank: usize, label: &[u8]) -> bool {
        if self.table.is_empty() {
            self.start(header, rank, label);
        }
        let Some(known) = self.table.get_mut(rank) else { return false };
        if known.is_empty() {
            known.extend_from_slice(label);
        }
        known == label
    }

    #[cold]
    fn start(&mut self, header: &Header, rank: usize, label: &[u8]) {
        let declared =
            header.number(".varinfo").map_or(0, |varinfo| varinfo.min(STORED.into()) as u8);
        let fitting = [declared, 0, 1, 2, NAMES].into_iter().find_map(|dialect| {
            Some((dialect, from_header(header, dialect).filter(|table| table[rank] == label)?))
        });
        // The header lists each variable of the support, so its length bounds an honest count.
        (self.dialect, self.table) = fitting.unwrap_or_else(|| {
            (STORED, vec![Vec::new(); (header.support as usize).min(header.end).max(1)])
        });
    }

    /// Returns the label of each of `ranks`, or nothing if the header tells them or there are none.
    pub fn to_store(&self, ranks: &[u32]) -> Vec<Vec<u8>> {
        if self.dialect != STORED || self.table.is_empty() {
            return Vec::new();
        }
        ranks.iter().map(|&rank| self.table[rank as usize].clone()).collect()
    }
}
