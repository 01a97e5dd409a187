//! Which of some dated things a policy keeps. The things are the versions of one name, or runs.

use std::fmt;

use crate::calendar::{Calendar, CalendarInterval, Unit};

/// Says which versions or runs stay. The rules add up: whatever one of them keeps, stays.
///
/// A rule that counts periods keeps the newest version of each. Only periods that have a version
/// count, so a pause in the work never makes old versions go.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    /// So many of the newest stay.
    pub last: usize,
    /// One stays for each of so many days.
    pub daily: usize,
    /// One stays for each of so many weeks. A week starts on Monday.
    pub weekly: usize,
    /// One stays for each of so many months.
    pub monthly: usize,
    /// One stays for each of so many years.
    pub yearly: usize,
    /// All stay that are at most this much older than the newest. Dates in the future do not count
    /// as the newest, since they come from a wrong clock.
    pub within: Option<CalendarInterval>,
    /// All stay that have any one of these tags.
    pub tags: Vec<(String, String)>,
}

/// Why a version stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum KeepReason {
    /// It is its name's latest version, or belongs to the newest run.
    Latest,
    /// [`Policy::last`] keeps it.
    Last,
    /// [`Policy::daily`] keeps it.
    Daily,
    /// [`Policy::weekly`] keeps it.
    Weekly,
    /// [`Policy::monthly`] keeps it.
    Monthly,
    /// [`Policy::yearly`] keeps it.
    Yearly,
    /// [`Policy::within`] keeps it.
    Within,
    /// [`Policy::tags`] keeps it.
    Tag,
    /// Runs are pruned, and it belongs to none.
    NoRun,
    /// Its run goes, but its name was still in this state when a run that stays was over.
    StillCurrent,
    /// It is a directory that holds something which stays.
    Directory,
}

impl fmt::Display for KeepReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Latest => "latest",
            Self::Last => "last",
            Self::Daily => "daily",
            Self::Weekly => "weekly",
            Self::Monthly => "monthly",
            Self::Yearly => "yearly",
            Self::Within => "within",
            Self::Tag => "tag",
            Self::NoRun => "in no run",
            Self::StillCurrent => "current in a kept run",
            Self::Directory => "holds kept entries",
        })
    }
}

/// A version or a run, as far as a policy looks at it.
pub(super) struct Candidate {
    pub date: i64,
    pub has_kept_tag: bool,
    /// Whether it only repeats the candidate before it, and so does not count as one of the last.
    pub is_repeat: bool,
}

/// What a policy has decided for one candidate.
#[derive(Clone, Default)]
pub(super) struct Verdict {
    /// The candidate goes if there is none.
    pub reasons: Vec<KeepReason>,
    /// The ends of the periods that it stays for.
    pub period_ends: Vec<i64>,
}

impl Policy {
    /// Returns whether it has no rule. Pruning refuses that, since it would remove all history.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Returns a verdict for each candidate. They must come newest first.
    pub(super) fn apply(
        &self,
        candidates: &[Candidate],
        calendar: &Calendar,
        now: i64,
    ) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::default(); candidates.len()];
        let counted = candidates.iter().zip(&mut verdicts).filter(|(it, _)| !it.is_repeat);
        for (_, verdict) in counted.take(self.last) {
            verdict.reasons.push(KeepReason::Last);
        }
        for (unit, periods, reason) in [
            (Unit::Day, self.daily, KeepReason::Daily),
            (Unit::Week, self.weekly, KeepReason::Weekly),
            (Unit::Month, self.monthly, KeepReason::Monthly),
            (Unit::Year, self.yearly, KeepReason::Yearly),
        ] {
            // Each round keeps the newest candidate that is left, and skips the others of its period.
            let mut place = 0;
            for _ in 0..periods {
                let Some(newest) = candidates.get(place) else { break };
                let end = calendar.end_of_period(unit, newest.date);
                verdicts[place].reasons.push(reason);
                verdicts[place].period_ends.push(end);
                place += candidates[place..]
                    .partition_point(|it| calendar.end_of_period(unit, it.date) == end);
            }
        }
        let newest = candidates.iter().map(|it| it.date).find(|&date| date <= now).unwrap_or(now);
        let oldest_within = self.within.map(|interval| calendar.before(newest, interval));
        for (candidate, verdict) in candidates.iter().zip(&mut verdicts) {
            if oldest_within.is_some_and(|oldest| candidate.date >= oldest) {
                verdict.reasons.push(KeepReason::Within);
            }
            if candidate.has_kept_tag {
                verdict.reasons.push(KeepReason::Tag);
            }
        }
        verdicts
    }

    pub(super) fn keeps_tag_of(&self, entry: &crate::archive::Entry) -> bool {
        self.tags.iter().any(|(key, value)| entry.metadata.tags.get(key) == Some(value))
    }
}
