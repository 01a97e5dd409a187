//! The index: sorted runs that lead from a hash of a name or of a content to manifests.
//!
//! Each page of a run is a record of its own, so a search checks just what it reads.

use std::borrow::Cow;
use std::ops::Range;

use sha2::{Digest, Sha256};

use super::field;
use super::record::{self, Records};
use crate::archive::Cause;
use crate::external::{List, Sorter, record_by_fields};

const ITEM_LENGTH: u64 = 16;
pub const PAGE_ITEMS: u64 = 256;
/// So many runs of like size become one. More would slow a search, and fewer rewrite more often.
const FAN_IN: usize = 8;
/// A run that has this many items after it must be `FAN_IN` times as large as they are. So at most
/// a few runs are not small, and a search over a network takes few requests.
pub const FEW_ITEMS: u64 = 4096;
const PAGE_LENGTH: u64 = record::FRAMING + PAGE_ITEMS * ITEM_LENGTH;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item {
    pub key: u64,
    /// Where the manifest starts.
    pub manifest: u64,
}

record_by_fields!(Item { key, manifest });

/// Gathers items, and gives them back in the order of the index, each once.
pub struct ItemSorter {
    sorter: Sorter<Item>,
    /// The number of items so far, with those that came twice.
    pub count: u64,
}

impl ItemSorter {
    pub fn new(memory: u64) -> Self {
        Self { sorter: Sorter::new(memory), count: 0 }
    }

    pub fn push(&mut self, item: Item) -> Result<(), Cause> {
        self.count += 1;
        let key = [item.key.to_be_bytes(), item.manifest.to_be_bytes()];
        Ok(self.sorter.push(key.as_flattened(), &item)?)
    }

    pub fn finish(self) -> Result<SortedItems, Cause> {
        Ok(SortedItems(self.sorter.finish()?))
    }
}

pub struct SortedItems(List<Item>);

impl SortedItems {
    pub fn iter(&self) -> impl Iterator<Item = Result<Item, Cause>> {
        let mut previous = None;
        self.0.iter().filter_map(move |item| match item {
            Ok(item) => (previous.replace(item) != Some(item)).then_some(Ok(item)),
            Err(error) => Some(Err(error.into())),
        })
    }
}

impl Item {
    pub fn encode(&self) -> impl Iterator<Item = u8> + use<> {
        [self.key, self.manifest].into_iter().flat_map(u64::to_le_bytes)
    }

    fn decode(bytes: &[u8; ITEM_LENGTH as usize]) -> Self {
        let [key, manifest] = [0, 8].map(|offset| u64::from_le_bytes(field(bytes, offset)));
        Self { key, manifest }
    }
}

fn items(page: &[u8]) -> impl DoubleEndedIterator<Item = Item> {
    page.as_chunks().0.iter().map(Item::decode)
}

/// Returns the items of a page that have this key.
fn items_under(page: &[u8], key: u64) -> impl Iterator<Item = Item> {
    let (all, _) = page.as_chunks();
    let first = all.partition_point(|item| Item::decode(item).key < key);
    all[first..].iter().map(Item::decode).take_while(move |item| item.key == key)
}

pub fn name_key(name: &[u8]) -> u64 {
    content_key(&Sha256::digest(name).into())
}

pub fn content_key(sha256: &[u8; 32]) -> u64 {
    u64::from_le_bytes(field(sha256, 0))
}

#[derive(Clone, Copy)]
pub struct Run {
    pub offset: u64,
    pub items: u64,
}

impl Run {
    fn pages(&self) -> u64 {
        self.items.div_ceil(PAGE_ITEMS)
    }

    /// Returns the offset after the run, or `None` for a run that no file can hold.
    pub fn end(&self) -> Option<u64> {
        let length =
            self.items.checked_mul(ITEM_LENGTH)?.checked_add(self.pages() * record::FRAMING)?;
        self.offset.checked_add(length).filter(|_| self.items > 0)
    }

    pub fn place(&self) -> Range<u64> {
        self.offset..self.end().unwrap_or(self.offset)
    }

    /// Keys are hashes, so each lies near the place that its value tells.
    fn likely_page(&self, key: u64) -> u64 {
        ((u128::from(key) * u128::from(self.items)) >> 64) as u64 / PAGE_ITEMS
    }

    /// Returns the bytes that a search for `key` is all but sure to stay within.
    pub fn likely_place(&self, key: u64) -> Range<u64> {
        // The spread is three standard deviations of the place of a random key.
        let (page, spread) = (self.likely_page(key), self.items.isqrt() * 3 / 2 / PAGE_ITEMS + 2);
        let start_of = |page: u64| self.offset.saturating_add(page.saturating_mul(PAGE_LENGTH));
        start_of(page.saturating_sub(spread))..start_of(page + spread + 1).min(self.place().end)
    }

    fn page<'a>(&self, records: &Records<'a>, page: u64) -> Result<Cow<'a, [u8]>, Cause> {
        let offset = self.offset + page * PAGE_LENGTH;
        let body = records.require(record::INDEX, offset)?;
        let expected = (self.items - page * PAGE_ITEMS).min(PAGE_ITEMS);
        if body.len() as u64 == expected * ITEM_LENGTH {
            Ok(body)
        } else {
            Err(record::damaged(record::INDEX, offset))
        }
    }

    /// Calls `visit` with each item, in the order in which they are stored.
    pub fn for_each_item(
        &self,
        records: &Records,
        mut visit: impl FnMut(Item) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        for page in 0..self.pages() {
            items(&self.page(records, page)?).try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// Returns the offsets of the manifests under `key`, the oldest first.
    ///
    /// The search starts at the page that the key's value suggests. It takes growing strides from
    /// there until it has passed the key, and then halves the range that is left.
    pub fn find(&self, records: &Records, key: u64) -> Result<Vec<u64>, Cause> {
        let (mut first, mut beyond) = (0, self.pages() - 1);
        let (mut page, mut stride) = (self.likely_page(key), 0u64);
        while first < beyond {
            if !(first..beyond).contains(&page) {
                page = if stride == 0 { beyond - 1 } else { first.midpoint(beyond) };
            }
            let is_before =
                items(&self.page(records, page)?).next_back().is_some_and(|last| last.key < key);
            (first, beyond) = if is_before { (page + 1, beyond) } else { (first, page) };
            // The strides grow, slowly at first, until one has passed the key.
            stride += 1 + stride / 2;
            page = if is_before {
                page.saturating_add(stride.div_ceil(3))
            } else {
                page.wrapping_sub(stride.div_ceil(3))
            };
        }
        let mut found = Vec::new();
        for page in first..self.pages() {
            let page = self.page(records, page)?;
            found.extend(items_under(&page, key).map(|item| item.manifest));
            if items(&page).next_back().is_none_or(|last| last.key != key) {
                break;
            }
        }
        Ok(found)
    }
}

/// Calls `visit` with each item of these runs, which it prefetches together.
pub fn for_each_item(
    runs: &[Run],
    records: &Records,
    mut visit: impl FnMut(Item) -> Result<(), Cause>,
) -> Result<(), Cause> {
    records.storage.prefetch(&Vec::from_iter(runs.iter().map(Run::place)));
    runs.iter().try_for_each(|run| run.for_each_item(records, &mut visit))
}

/// Returns how many of the oldest runs stay as they are when `items` are added. The rest are merged
/// into the new run. Of many commits in a row, only the last has to leave few large runs.
pub fn runs_to_keep(runs: &[Run], items: u64, is_more_to_come: bool) -> usize {
    let (mut kept, mut later) = (runs_to_keep_by_tier(runs, items), items);
    for (place, run) in runs.iter().enumerate().rev().filter(|_| !is_more_to_come) {
        if later >= FEW_ITEMS && run.items / (FAN_IN as u64) < later {
            kept = kept.min(place);
        }
        later += run.items;
    }
    kept
}

fn runs_to_keep_by_tier(mut runs: &[Run], mut items: u64) -> usize {
    let tier = |items: u64| items.max(1).ilog(FAN_IN as u64);
    loop {
        let trailing = |is_small: &dyn Fn(u32) -> bool| {
            runs.iter().rev().take_while(|run| is_small(tier(run.items))).count()
        };
        let smaller = trailing(&|other| other < tier(items));
        let no_larger = trailing(&|other| other <= tier(items));
        let merged = if no_larger + 1 >= FAN_IN { no_larger } else { smaller };
        if merged == 0 {
            return runs.len();
        }
        let (kept, joining) = runs.split_at(runs.len() - merged);
        (runs, items) = (kept, items + joining.iter().map(|run| run.items).sum::<u64>());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_stay_few_and_items_are_seldom_rewritten() {
        for largest_commit in [2, 40, 3000] {
            let mut rng = fastrand::Rng::with_seed(1);
            let mut runs = Vec::<Run>::new();
            let mut added = 0;
            let mut written = 0;
            for _ in 0..20_000 {
                let new = rng.u64(2..=largest_commit);
                let items = new
                    + runs
                        .drain(runs_to_keep(&runs, new, false)..)
                        .map(|run| run.items)
                        .sum::<u64>();
                runs.push(Run { offset: 0, items });
                (added, written) = (added + new, written + items);
                assert!(runs.len() <= 50);
                assert!(runs.iter().filter(|run| run.items >= FEW_ITEMS).count() <= 5);
            }
            assert!(written < 25 * added, "{written} for {added}");
        }
    }
}
