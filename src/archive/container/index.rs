//! The index: sorted runs that lead from a hash of a name or of a content to manifests.
//!
//! Each page of a run is a record of its own, so a search checks just what it reads.

use std::borrow::Cow;

use sha2::{Digest, Sha256};

use super::field;
use super::record::{self, Records};
use crate::archive::Cause;

const ITEM_LENGTH: u64 = 16;
pub const PAGE_ITEMS: u64 = 256;
/// So many runs of like size become one. More would slow a search, and fewer rewrite more often.
const FAN_IN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item {
    pub key: u64,
    /// Where the manifest starts.
    pub manifest: u64,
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

/// The items of a page that have this key.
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

    /// `None` for a run that no file can hold.
    pub fn end(&self) -> Option<u64> {
        let length =
            self.items.checked_mul(ITEM_LENGTH)?.checked_add(self.pages() * record::FRAMING)?;
        self.offset.checked_add(length).filter(|_| self.items > 0)
    }

    fn page<'a>(&self, records: &Records<'a>, page: u64) -> Result<Cow<'a, [u8]>, Cause> {
        let offset = self.offset + page * (record::FRAMING + PAGE_ITEMS * ITEM_LENGTH);
        let body = records.expect(record::INDEX, offset)?;
        let expected = (self.items - page * PAGE_ITEMS).min(PAGE_ITEMS);
        if body.len() as u64 == expected * ITEM_LENGTH {
            Ok(body)
        } else {
            Err(record::damaged(record::INDEX, offset))
        }
    }

    pub fn read_into(&self, records: &Records, all: &mut Vec<Item>) -> Result<(), Cause> {
        (0..self.pages())
            .try_for_each(|page| self.page(records, page).map(|page| all.extend(items(&page))))
    }

    /// The manifests under `key`, the oldest first.
    pub fn find(&self, records: &Records, key: u64) -> Result<Vec<u64>, Cause> {
        let (mut first, mut beyond) = (0, self.pages() - 1);
        while first < beyond {
            let middle = first.midpoint(beyond);
            let is_before =
                items(&self.page(records, middle)?).next_back().is_some_and(|last| last.key < key);
            (first, beyond) = if is_before { (middle + 1, beyond) } else { (first, middle) };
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

/// How many of the oldest runs stay as they are when `items` are added. The rest join the new run.
pub fn runs_to_keep(mut runs: &[Run], mut items: u64) -> usize {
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
                let items =
                    new + runs.drain(runs_to_keep(&runs, new)..).map(|run| run.items).sum::<u64>();
                runs.push(Run { offset: 0, items });
                (added, written) = (added + new, written + items);
                assert!(runs.len() <= 50);
            }
            assert!(written < 8 * added, "{written} for {added}");
        }
    }
}
