//! Lists, sorted lists and maps that move to a temporary file when they outgrow their memory.
//!
//! An archive can have more entries than fit in the memory budget, so the code that works on all
//! of them keeps them here. Items are stored as bytes, which also makes them about three times
//! smaller than the structs that they come from. On a target that has no files, all stays in memory.

mod list;
mod map;
mod record;
mod sorter;
mod spool;

pub(crate) use list::List;
pub(crate) use map::Map;
pub(crate) use record::{Record, record_by_fields};
pub(crate) use sorter::Sorter;

use crate::codec::Corrupt;

/// The memory ran out, or the temporary file failed. Neither is the fault of the data.
#[derive(Debug)]
pub(crate) struct SpillError(pub std::io::Error);

impl From<std::collections::TryReserveError> for SpillError {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self(std::io::ErrorKind::OutOfMemory.into())
    }
}

impl From<Corrupt> for SpillError {
    fn from(_: Corrupt) -> Self {
        Self(std::io::Error::other("a temporary file gave back other bytes than it was given"))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// The first size keeps everything in memory, and the last keeps almost nothing there.
    const MEMORY: [u64; 3] = [u64::MAX, 100_000, 2000];

    fn random_items(count: usize) -> Vec<(u64, String)> {
        let mut rng = fastrand::Rng::with_seed(1);
        let item = |number: usize| {
            // A few items are longer than the blocks in which a list is read.
            let length = if number % 1000 == 7 { 70_000 } else { rng.usize(..40) };
            (rng.u64(..2000), number.to_string() + &"x".repeat(length))
        };
        (0..count).map(item).collect()
    }

    #[test]
    fn a_sorter_keeps_the_order_of_equal_keys_in_any_memory() {
        for count in [0, 1, 5000] {
            let mut expected = random_items(count);
            let sorted = MEMORY.map(|memory| {
                let mut sorter = Sorter::new(memory);
                for item in &expected {
                    sorter.push(item.0.to_string().as_bytes(), item).unwrap();
                }
                sorter.finish().unwrap()
            });
            expected.sort_by_key(|(key, _)| key.to_string());
            for list in sorted {
                assert_eq!(list.len(), count);
                assert_eq!(list.to_vec().unwrap(), expected);
            }
        }
    }

    #[test]
    fn a_map_gives_the_last_value_of_each_key_in_any_memory() {
        for memory in MEMORY {
            let mut map = Map::new(memory);
            let mut expected = BTreeMap::new();
            for (key, value) in random_items(5000) {
                let key = key.to_string().into_bytes();
                assert_eq!(map.get(&key).unwrap().as_ref(), expected.get(&key));
                assert_eq!(map.insert(&key, &value).unwrap(), expected.insert(key, value));
            }
        }
    }
}
