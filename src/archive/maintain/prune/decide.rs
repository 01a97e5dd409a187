//! Applying a policy to the versions of each name, or to whole runs.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::policy::{Candidate, KeepReason};
use super::{Decision, Grouping, PruneOptions};
use crate::archive::Entry;

/// Fills in the reasons of `decisions`, which are sorted by name and version.
pub(super) fn decide(decisions: &mut [Decision], options: &PruneOptions, now: i64) {
    if options.by != Grouping::Name {
        return by_run(decisions, options, now);
    }
    for versions in decisions.chunk_by_mut(|a, b| a.entry.name() == b.entry.name()) {
        // A directory or a link that has taken a file's name must not push the file out.
        for is_file in [true, false] {
            let of_type = versions.iter_mut().filter(|it| it.entry.is_file() == is_file);
            by_name(of_type.collect(), options, now);
        }
    }
}

/// This is the order in which `--as-of` prefers versions.
fn recency(entry: &Entry) -> (i64, u64) {
    (entry.metadata.date(), entry.version)
}

fn by_name(mut versions: Vec<&mut Decision>, options: &PruneOptions, now: i64) {
    // The latest version need not have the last date, since a clock may have been wrong.
    let Some(latest) = versions.last_mut() else { return };
    latest.reasons.push(KeepReason::Latest);
    versions.sort_by_key(|it| Reverse(recency(&it.entry)));
    let mut candidates = Vec::new();
    let mut previous: Option<&Entry> = None;
    for Decision { entry, .. } in versions.iter().map(|it| &**it) {
        candidates.push(Candidate {
            date: entry.metadata.date(),
            has_kept_tag: options.policy.keeps_tag_of(entry),
            is_repeat: previous
                .is_some_and(|it| it.metadata.merge_id.is_some() && it.is_same_addition(entry)),
        });
        previous = Some(entry);
    }
    let verdicts = options.policy.apply(&candidates, &options.calendar, now);
    for (decision, verdict) in versions.into_iter().zip(verdicts) {
        decision.reasons.extend(verdict.reasons);
    }
}

/// Returns the name of the run that an entry belongs to.
fn run_of<'a>(entry: &'a Entry, by: &Grouping) -> Option<&'a [u8]> {
    let name = entry.name().as_bytes();
    match by {
        Grouping::Tag(key) => entry.metadata.tags.get(key).map(String::as_bytes),
        _ => match memchr::memchr(b'/', name) {
            Some(slash) => Some(&name[..slash]),
            None => entry.is_directory().then_some(name),
        },
    }
}

#[derive(Default)]
struct Run {
    /// The places of its versions among the decisions.
    members: Vec<usize>,
    /// When its last file was added, as seconds and nanoseconds.
    last_file: Option<(i64, u32)>,
    has_kept_tag: bool,
}

fn by_run(decisions: &mut [Decision], options: &PruneOptions, now: i64) {
    let mut runs = FxHashMap::<&[u8], Run>::default();
    for (place, Decision { entry, .. }) in decisions.iter().enumerate() {
        let Some(name) = run_of(entry, &options.by) else { continue };
        let run = runs.entry(name).or_default();
        run.members.push(place);
        run.last_file = run.last_file.max(entry.is_file().then(|| entry.metadata.time_added()));
        run.has_kept_tag |= options.policy.keeps_tag_of(entry);
    }
    // An empty directory or a link is no run, and must not take the place of one.
    let mut runs = Vec::from_iter(runs.into_iter().filter(|(_, run)| run.last_file.is_some()));
    runs.sort_by_key(|(name, run)| Reverse((run.last_file, *name)));
    let runs = Vec::from_iter(runs.into_iter().map(|(_, run)| run));
    let candidate = |run: &Run| Candidate {
        date: run.last_file.unwrap_or_default().0,
        has_kept_tag: run.has_kept_tag,
        is_repeat: false,
    };
    let candidates = Vec::from_iter(runs.iter().map(candidate));
    let mut verdicts = options.policy.apply(&candidates, &options.calendar, now);

    // A run with a date in the future must not cost the run that is really the newest its place.
    let newest_so_far = candidates.iter().position(|run| run.date <= now).unwrap_or(0);
    for (place, verdict) in verdicts.iter_mut().enumerate() {
        if place == 0 || place == newest_so_far {
            verdict.reasons.insert(0, KeepReason::Latest);
        }
    }
    for decision in decisions.iter_mut() {
        decision.reasons = vec![KeepReason::NoRun];
    }
    let mut kept_times = Vec::new();
    for ((run, candidate), verdict) in runs.iter().zip(&candidates).zip(verdicts) {
        for &place in &run.members {
            decisions[place].reasons.clone_from(&verdict.reasons);
        }
        if !verdict.reasons.is_empty() {
            kept_times.push(candidate.date);
            kept_times.extend(verdict.period_ends);
        }
    }
    kept_times.sort_unstable();
    for versions in decisions.chunk_by_mut(|a, b| a.entry.name() == b.entry.name()) {
        keep_current(versions, &kept_times);
    }
    keep_directories(decisions);
}

/// Keeps the versions that were a name's state at one of these times, if the name stays at all.
///
/// A run need not write every name. Without this, `--as-of` a run that stays could give an older
/// version of a name than it gave before, or none.
fn keep_current(versions: &mut [Decision], times: &[i64]) {
    if versions.iter().all(|it| !it.is_kept()) {
        return;
    }
    if let Some(latest) = versions.last_mut().filter(|it| !it.is_kept()) {
        latest.reasons.push(KeepReason::StillCurrent);
    }
    let mut by_date = Vec::from_iter(versions);
    by_date.sort_by_key(|it| Reverse(recency(&it.entry)));
    // A version is current from its own date up to that of the next. A list of files alone goes by
    // the next file.
    let mut next_date = None;
    let mut next_file_date = None;
    for decision in by_date {
        let date = decision.entry.metadata.date();
        let is_file = decision.entry.is_file();
        let until = if is_file { next_file_date.replace(date) } else { next_date };
        next_date = Some(date);
        let first_time = times.get(times.partition_point(|&time| time < date));
        let was_current = first_time.is_some_and(|&time| until.is_none_or(|until| time < until));
        if was_current && !decision.is_kept() {
            decision.reasons.push(KeepReason::StillCurrent);
        }
    }
}

/// Keeps the last version of each directory that holds something which stays, for its mode.
fn keep_directories(decisions: &mut [Decision]) {
    let kept = decisions.iter().filter(|it| it.is_kept());
    let above = FxHashSet::from_iter(kept.flat_map(|it| it.entry.name().ancestors()));
    for versions in decisions.chunk_by_mut(|a, b| a.entry.name() == b.entry.name()) {
        if let Some(last) = versions.last_mut()
            && last.entry.is_directory()
            && !last.is_kept()
            && above.contains(last.entry.name())
        {
            last.reasons.push(KeepReason::Directory);
        }
    }
}
