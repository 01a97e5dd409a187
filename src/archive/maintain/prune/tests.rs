//! Pruning deletes history, so its decisions are checked on random histories, against a plain
//! statement of the rules that goes by the printed dates.

use std::collections::{BTreeMap, BTreeSet};

use super::decide::decide;
use super::*;
use crate::archive::{FileType, Metadata};
use crate::calendar::Unit;

/// These zones have daylight saving north and south, a change at midnight, and odd offsets.
const ZONES: [&str; 6] = [
    "UTC0",
    "CET-1CEST,M3.5.0,M10.5.0/3",
    "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0",
    "CST5CDT,M3.2.0/0,M11.1.0/1",
    "<+14>-14",
    "<-0930>9:30",
];
/// The histories start shortly before a change of clocks or a new year.
const STARTS: [i64; 4] = [1_774_400_000, 1_792_600_000, 1_798_400_000, 1_772_700_000];
const NOW: i64 = 1_900_000_000;

fn version(name: &str, number: u64, added: i64, night: Option<u32>) -> Decision {
    let mut metadata = Metadata::named(name).unwrap();
    metadata.added = Some(added);
    metadata.tags.extend(night.map(|night| ("night".into(), night.to_string())));
    let entry = Entry::without_frame(metadata, number, FileType::File);
    Decision { entry, reasons: Vec::new() }
}

/// Each night writes some of the names. Now and then the clock goes back, or stands still.
fn random_history(rng: &mut fastrand::Rng) -> Vec<Decision> {
    let mut time = STARTS[rng.usize(..STARTS.len())];
    let mut names = BTreeMap::<String, Vec<Decision>>::new();
    let longest_pause = [3600 * 9, 86_400 * 3, 86_400 * 60][rng.usize(..3)];
    for night in 0..rng.u32(1..40) {
        time += [0, -rng.i64(0..longest_pause), rng.i64(0..longest_pause)][rng.usize(..8).min(2)];
        for name in ["a".into(), "b".into(), "c/d".into(), format!("run-{night}/x")] {
            if rng.u8(..3) > 0 {
                let versions = names.entry(name.clone()).or_default();
                let night = (rng.u8(..10) > 0).then_some(night);
                versions.push(version(&name, versions.len() as u64 + 1, time, night));
            }
        }
    }
    names.into_values().flatten().collect()
}

fn random_options(rng: &mut fastrand::Rng, by: Grouping) -> PruneOptions {
    let mut count = || if rng.bool() { rng.usize(1..6) } else { 0 };
    let policy = Policy {
        last: count(),
        daily: count() + 1,
        weekly: count(),
        monthly: count(),
        yearly: count(),
        ..Policy::default()
    };
    let calendar = Calendar::named(ZONES[rng.usize(..ZONES.len())]).unwrap();
    PruneOptions { policy, by, calendar, ..PruneOptions::default() }
}

fn for_random_cases(by: &Grouping, check: impl Fn(&[Decision], &PruneOptions)) {
    let mut removed = 0;
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut decisions = random_history(&mut rng);
        let options = random_options(&mut rng, by.clone());
        decide(&mut decisions, &options, NOW);
        check(&decisions, &options);
        removed += decisions.iter().filter(|it| !it.is_kept()).count();
    }
    assert!(removed > 1000, "only {removed} versions were removed");
}

fn as_of<'a>(decisions: impl Iterator<Item = &'a Decision>, time: i64) -> BTreeMap<String, u64> {
    let mut entries =
        Vec::from_iter(decisions.map(|it| &it.entry).filter(|it| it.metadata.date() <= time));
    entries.sort_by_key(|entry| (entry.metadata.date(), entry.version));
    entries.iter().map(|entry| (entry.name().to_string(), entry.version)).collect()
}

fn label(calendar: &Calendar, unit: Unit, time: i64) -> String {
    let date = &calendar.format(time)[..10];
    match unit {
        Unit::Day => date.into(),
        Unit::Week => date.parse::<jiff::civil::Date>().unwrap().strftime("%G-%V").to_string(),
        Unit::Month => date[..7].into(),
        Unit::Year => date[..4].into(),
    }
}

fn periods(policy: &Policy) -> [(Unit, usize); 4] {
    [
        (Unit::Day, policy.daily),
        (Unit::Week, policy.weekly),
        (Unit::Month, policy.monthly),
        (Unit::Year, policy.yearly),
    ]
}

#[test]
fn each_name_keeps_its_latest_its_last_and_the_newest_of_each_period_and_no_more() {
    for_random_cases(&Grouping::Name, |decisions, options| {
        for versions in decisions.chunk_by(|a, b| a.entry.name() == b.entry.name()) {
            let mut dated = Vec::from_iter(
                versions.iter().map(|it| (it.entry.metadata.date(), it.entry.version)),
            );
            dated.sort_unstable();
            let mut expected = BTreeSet::from([versions.len() as u64]);
            expected.extend(dated.iter().rev().take(options.policy.last).map(|it| it.1));
            for (unit, count) in periods(&options.policy) {
                let labelled = dated
                    .iter()
                    .map(|&(date, number)| (label(&options.calendar, unit, date), number));
                expected.extend(BTreeMap::from_iter(labelled).into_values().rev().take(count));
            }
            let kept = versions.iter().filter(|it| it.is_kept()).map(|it| it.entry.version);
            assert_eq!(BTreeSet::from_iter(kept), expected, "{options:?}");
        }
    });
}

#[test]
fn the_end_of_a_kept_period_has_the_same_files_afterwards() {
    for by in [Grouping::Name, Grouping::Directory, Grouping::Tag("night".into())] {
        for_random_cases(&by, |decisions, options| {
            let kept = || decisions.iter().filter(|it| it.is_kept());
            let mut ends = BTreeSet::new();
            if by == Grouping::Name {
                for (unit, count) in periods(&options.policy) {
                    let end = |it: &Decision| {
                        options.calendar.end_of_period(unit, it.entry.metadata.date())
                    };
                    ends.extend(
                        BTreeSet::from_iter(decisions.iter().map(end))
                            .into_iter()
                            .rev()
                            .take(count),
                    );
                }
            } else {
                // All files of the runs called `run-N` have their run's date.
                let is_daily = |it: &&Decision| it.reasons.contains(&KeepReason::Daily);
                let of_runs =
                    kept().filter(is_daily).filter(|it| it.entry.name().as_bytes()[0] == b'r');
                ends.extend(
                    of_runs.map(|it| {
                        options.calendar.end_of_period(Unit::Day, it.entry.metadata.date())
                    }),
                );
            }
            let names = BTreeSet::from_iter(kept().map(|it| it.entry.name().to_string()));
            for end in ends {
                let mut before = as_of(decisions.iter(), end);
                // A name that has versions only in runs that go, goes with them.
                before.retain(|name, _| by == Grouping::Name || names.contains(name));
                assert_eq!(as_of(kept(), end), before, "{options:?}");
            }
        });
    }
}

#[test]
fn pruning_again_removes_nothing() {
    for by in [Grouping::Name, Grouping::Directory, Grouping::Tag("night".into())] {
        for_random_cases(&by, |decisions, options| {
            let kept = decisions.iter().filter(|it| it.is_kept());
            let mut again =
                Vec::from_iter(kept.map(|it| Decision { reasons: Vec::new(), ..it.clone() }));
            decide(&mut again, options, NOW);
            assert_eq!(again.iter().find(|it| !it.is_kept()), None, "{options:?}");
        });
    }
}

#[test]
fn the_newest_run_and_what_is_in_no_run_stay_and_a_directory_goes_whole() {
    for_random_cases(&Grouping::Directory, |decisions, _| {
        let run = |it: &Decision| it.entry.name().ancestors().next();
        let newest = decisions
            .iter()
            .filter(|it| run(it).is_some())
            .map(|it| it.entry.metadata.date())
            .max();
        for members in decisions.chunk_by(|a, b| run(a) == run(b)) {
            let kept = members.iter().filter(|it| it.is_kept()).count();
            assert!(kept == members.len() || (kept == 0 && run(&members[0]).is_some()));
        }
        let is_newest =
            |it: &Decision| run(it).is_some() && Some(it.entry.metadata.date()) == newest;
        assert!(newest.is_none() || decisions.iter().any(|it| is_newest(it) && it.is_kept()));
    });
    for_random_cases(&Grouping::Tag("night".into()), |decisions, _| {
        assert!(decisions.iter().all(|it| it.is_kept() || !it.entry.metadata.tags.is_empty()));
    });
}

#[test]
fn a_date_in_the_future_does_not_push_the_recent_versions_out() {
    let dates = [NOW - 40 * 86_400, NOW - 20 * 86_400, NOW + 9000 * 86_400, NOW - 86_400];
    let mut decisions =
        Vec::from_iter((1..).zip(dates).map(|(number, date)| version("a", number, date, None)));
    let policy = Policy { within: Some("30d".parse().unwrap()), ..Policy::default() };
    decide(&mut decisions, &PruneOptions::default().with_policy(policy), NOW);
    assert_eq!(Vec::from_iter(decisions.iter().map(Decision::is_kept)), [false, true, true, true]);
}
