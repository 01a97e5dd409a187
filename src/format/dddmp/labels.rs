//! The labels in the extra column of the text mode. They repeat a list of the header, though not
//! always the one that `.varinfo` announces.

use super::header::Header;

/// The dialect of a file whose labels are stored in the layout. The dialects below it are values of
/// `.varinfo`.
pub(super) const STORED: u8 = 4;
/// This is added to the dialect if the records end in one more column than a BDD needs.
pub(super) const THIRD_CHILD: u8 = 8;
/// This is added to the dialect if that column varies, so that the graph is only a part of the
/// diagram.
pub(super) const TERNARY: u8 = 16;
/// The value of `.varinfo` that announces the variables' names as labels.
pub(super) const NAMES: u8 = 3;

/// Returns the label of each rank, under a dialect below [`STORED`].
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
    /// The label of each rank. The list is empty until the first label is read.
    table: Vec<Vec<u8>>,
}

impl Labels {
    pub fn new() -> Self {
        Self { dialect: STORED, table: Vec::new() }
    }

    /// Returns whether a record of this rank would be written with `label`. A rank that has no
    /// label yet takes this one.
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

    /// Chooses the first list of the header that agrees with the first label. If none does, the
    /// labels are stored.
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
