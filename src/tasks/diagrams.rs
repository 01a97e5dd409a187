//! Working on the diagrams of many entries side by side.

use rustc_hash::FxHashMap;

use super::Report;
use crate::archive::{Archive, At, Doing, Entry, Progress};
use crate::format::reading::Need;
use crate::parallel::pool;

/// Counting holds about this much for each node, beyond what decoding does.
const BYTES_PER_NODE: u64 = 48;

/// Does `work` on each entry, in an order in which each base is decoded only once. Returns the
/// results in the order of `entries`.
pub fn map_diagrams<R: Send>(
    archive: &mut Archive,
    entries: &[&Entry],
    progress: Progress,
    work: impl Fn(&Archive, &Entry) -> R + Sync,
) -> Vec<R> {
    let mut scheduled = entries.to_vec();
    archive.schedule(&mut scheduled);
    let archive = &*archive;
    let memory = |entry: &&Entry| {
        let counting = entry.content.nodes.unwrap_or(0).saturating_mul(BYTES_PER_NODE);
        entry.content.memory_to_decode(archive.limits()).saturating_add(counting)
    };
    let total = entries.iter().map(|entry| entry.content.size).fold(0, u64::saturating_add);
    let mut done = 0u64;
    let mut results = FxHashMap::default();
    let Ok(()) = pool::for_each(
        &scheduled,
        archive.limits(),
        memory,
        |entry| work(archive, entry),
        |entry, result| {
            done = done.saturating_add(entry.content.size);
            progress(done, total);
            results.insert((entry.name(), entry.version), result);
            Ok::<_, std::convert::Infallible>(())
        },
    );
    entries.iter().filter_map(|entry| results.remove(&(entry.name(), entry.version))).collect()
}

/// Returns for each entry the number of solutions of each root, or `None` if it has no such number.
/// Versions with the same content are counted once.
pub fn count_solutions(
    archive: &mut Archive,
    entries: &[&Entry],
    progress: Progress,
    report: &dyn Report,
) -> Vec<Option<Vec<String>>> {
    let key = |entry: &Entry| (entry.content.sha256, entry.metadata.kind.map(|kind| kind as u8));
    let distinct = FxHashMap::from_iter(entries.iter().map(|&entry| (key(entry), entry)));
    let distinct = Vec::from_iter(distinct.into_values());
    let count = |archive: &Archive, entry: &Entry| {
        let Ok(reading) = archive.read_diagram(entry, Need::Facts)? else { return Ok(None) };
        reading.view().solutions().doing("count").at(archive.path())
    };
    let counts = map_diagrams(archive, &distinct, progress, |archive, entry| {
        count(archive, entry).unwrap_or_else(|error| {
            report.fail(error);
            None
        })
    });
    let counts = FxHashMap::from_iter(distinct.into_iter().map(key).zip(counts));
    entries.iter().map(|entry| counts.get(&key(entry)).cloned().flatten()).collect()
}
