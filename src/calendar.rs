//! Times as people write them, and the days, weeks, months and years of a time zone.
//!
//! All times here are seconds since 1970, as [`Metadata::added`](crate::archive::Metadata::added) is.
//!
//! ```
//! use bddarc::calendar::Calendar;
//!
//! let calendar = Calendar::named("UTC")?;
//! assert_eq!(calendar.parse_start("1970-01-02")?, 86_400);
//! assert_eq!(calendar.parse_end("1970-01-02")?, 2 * 86_400 - 1);
//! assert_eq!(calendar.parse_end("1970-01-02T02:00:00+01:00")?, 86_400 + 3600);
//! # Ok::<(), bddarc::calendar::TimeError>(())
//! ```

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;
use jiff::fmt::temporal::Pieces;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

/// A text that is no time, no interval or no time zone. The message shows a right one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TimeError(&'static str);

const BAD_TIME: TimeError = TimeError(
    "expected a date such as 2026-12-24, a local time such as '2026-12-24 18:30', or RFC 3339 such \
    as 2026-12-24T18:30:00Z",
);
const BAD_INTERVAL: TimeError = TimeError(
    "expected an interval such as 36h, 30d, 8w, 6mo or 1y6mo; write `mo` for months and `min` for \
    minutes",
);

/// The rules of one time zone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Calendar(TimeZone);

/// A unit of the calendar. A week starts on Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unit {
    Day,
    Week,
    Month,
    Year,
}

impl Default for Calendar {
    fn default() -> Self {
        Self::local()
    }
}

/// Times beyond the years -9999 to 9999 count as the nearest one within them.
fn timestamp(time: i64) -> Timestamp {
    Timestamp::from_second(time).unwrap_or(if time < 0 { Timestamp::MIN } else { Timestamp::MAX })
}

impl Calendar {
    /// Returns the zone of this machine, which the variable `TZ` can override.
    pub fn local() -> Self {
        Self(TimeZone::system())
    }

    /// Returns the zone with a name such as `Europe/Berlin`, or with a POSIX rule such as
    /// `CET-1CEST,M3.5.0,M10.5.0/3`.
    ///
    /// # Errors
    ///
    /// Fails if the text is neither.
    pub fn named(name: &str) -> Result<Self, TimeError> {
        let zone = TimeZone::get(name).or_else(|_| TimeZone::posix(name));
        zone.map(Self).map_err(|_| TimeError("expected a time zone such as UTC or Europe/Berlin"))
    }

    /// Reads RFC 3339, or a date with an optional time in this zone. A date alone means the start of
    /// that day.
    ///
    /// # Errors
    ///
    /// Fails if the text has neither form, or is no date of the calendar.
    pub fn parse_start(&self, text: &str) -> Result<i64, TimeError> {
        self.parse(text, |date| self.start_of(date))
    }

    /// Does what [`parse_start`](Self::parse_start) does, but a date alone means the last second of
    /// that day.
    ///
    /// # Errors
    ///
    /// Fails as [`parse_start`](Self::parse_start) does.
    pub fn parse_end(&self, text: &str) -> Result<i64, TimeError> {
        self.parse(text, |date| self.end_of(date))
    }

    fn parse(&self, text: &str, of_date: impl Fn(Date) -> i64) -> Result<i64, TimeError> {
        // ISO 8601 also allows 20261224, but a number of seconds or a version could pass for that.
        if text.as_bytes().get(4) != Some(&b'-') {
            return Err(BAD_TIME);
        }
        let pieces = Pieces::parse(text).map_err(|_| BAD_TIME)?;
        let zone = match pieces.to_numeric_offset() {
            Some(offset) => TimeZone::fixed(offset),
            None => pieces.to_time_zone().map_err(|_| BAD_TIME)?.unwrap_or_else(|| self.0.clone()),
        };
        match pieces.time() {
            None => Ok(of_date(pieces.date())),
            // An hour that comes twice means the first, and one that is skipped means the next.
            Some(time) => match zone.to_timestamp(pieces.date().to_datetime(time)) {
                Ok(timestamp) => Ok(timestamp.as_second()),
                Err(_) => Err(BAD_TIME),
            },
        }
    }

    fn start_of(&self, date: Date) -> i64 {
        let beyond = if date.year() < 0 { i64::MIN + 1 } else { i64::MAX };
        self.0.to_timestamp(date.at(0, 0, 0, 0)).map_or(beyond, Timestamp::as_second)
    }

    fn end_of(&self, date: Date) -> i64 {
        date.tomorrow().map_or(i64::MAX, |next| self.start_of(next) - 1)
    }

    /// Returns a time as a date, hour and minute in this zone.
    pub fn format(&self, time: i64) -> String {
        self.0.to_datetime(timestamp(time)).strftime("%Y-%m-%d %H:%M").to_string()
    }

    /// Returns a time to the second, in a form that [`parse_end`](Self::parse_end) reads.
    pub fn format_exactly(&self, time: i64) -> String {
        timestamp(time).to_zoned(self.0.clone()).strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
    }

    /// Returns the day that a time belongs to.
    ///
    /// Some zones have set their clocks back across midnight. The hour that then comes again counts
    /// as part of the new day, so that each day is one stretch of time.
    fn day_of(&self, time: i64) -> Date {
        let date = self.0.to_datetime(timestamp(time)).date();
        if time > self.end_of(date) { date.tomorrow().unwrap_or(date) } else { date }
    }

    /// Returns the last second of the day, week, month or year that a time belongs to.
    pub(crate) fn end_of_period(&self, unit: Unit, time: i64) -> i64 {
        let day = self.day_of(time);
        let last_day = match unit {
            Unit::Day => day,
            Unit::Week => {
                day.saturating_add(Span::new().days(7 - day.weekday().to_monday_one_offset()))
            }
            Unit::Month => day.last_of_month(),
            Unit::Year => day.last_of_year(),
        };
        self.end_of(last_day)
    }

    /// Returns the time that lies so long before `time`. A day is one of the calendar, which may
    /// have 23 or 25 hours.
    pub(crate) fn before(&self, time: i64, interval: CalendarInterval) -> i64 {
        let earlier = timestamp(time).to_zoned(self.0.clone()).checked_sub(interval.0);
        earlier.map_or(i64::MIN, |earlier| earlier.timestamp().as_second())
    }
}

/// A length of time that may have years, months, weeks and days, such as `30d` or `1y6mo`.
#[derive(Clone, Copy, Debug)]
pub struct CalendarInterval(Span);

impl PartialEq for CalendarInterval {
    fn eq(&self, other: &Self) -> bool {
        self.0.fieldwise() == other.0.fieldwise()
    }
}

impl Eq for CalendarInterval {}

impl FromStr for CalendarInterval {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        // restic reads `6m` as months, and most other tools as minutes. Guessing could delete much.
        let is_ambiguous = text.split(|it: char| !it.is_alphabetic()).any(|unit| unit == "m");
        match jiff::fmt::friendly::SpanParser::new().parse_span(text) {
            Ok(span) if span.is_positive() && !is_ambiguous => Ok(Self(span)),
            _ => Err(BAD_INTERVAL),
        }
    }
}

impl fmt::Display for CalendarInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

    #[test]
    fn a_day_of_a_change_of_clocks_has_23_or_25_hours() {
        let calendar = Calendar::named(BERLIN).unwrap();
        for (date, hours) in [("2026-03-29", 23), ("2026-10-25", 25), ("2026-12-24", 24)] {
            let start = calendar.parse_start(date).unwrap();
            let end = calendar.parse_end(date).unwrap();
            assert_eq!(end + 1 - start, hours * 3600, "{date}");
            assert_eq!(calendar.end_of_period(Unit::Day, start), end);
            assert_eq!(calendar.end_of_period(Unit::Day, end), end);
            assert_eq!(calendar.before(end + 1, "1d".parse().unwrap()), start);
        }
    }

    #[test]
    fn every_spelling_of_a_time_gives_the_same_second() {
        let calendar = Calendar::named(BERLIN).unwrap();
        for text in [
            "2026-12-24 18:30",
            "2026-12-24T18:30:00",
            "2026-12-24T17:30:00Z",
            "2026-12-24t17:30:00.75z",
            "2026-12-24 12:30:00-05:00",
        ] {
            assert_eq!(calendar.parse_end(text), Ok(1_798_133_400), "{text}");
        }
        assert_eq!(calendar.format_exactly(1_798_133_400), "2026-12-24T18:30:00+01:00");
        for text in ["", "tuesday", "20261224", "24.12.2026", "2026-02-30", "2026-12-24 25:00"] {
            assert_eq!(calendar.parse_end(text), Err(BAD_TIME), "{text}");
        }
    }

    #[test]
    fn an_interval_has_a_unit_that_cannot_be_misread() {
        for text in ["36h", "30d", "1y6mo", "2 weeks", "90min"] {
            assert!(text.parse::<CalendarInterval>().is_ok(), "{text}");
        }
        for text in ["", "30", "6m", "1y6m2d", "0d", "-1d", "3d ago"] {
            assert_eq!(text.parse::<CalendarInterval>(), Err(BAD_INTERVAL), "{text}");
        }
    }
}
