//! Lengths of time, as flags and settings give them.

use std::time::Duration;

use serde::Deserialize;

/// A length of time, which may have a fraction.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Seconds(pub Duration);

impl TryFrom<f64> for Seconds {
    type Error = &'static str;

    fn try_from(seconds: f64) -> Result<Self, Self::Error> {
        (0.0..=1e9)
            .contains(&seconds)
            .then(|| Self(Duration::from_secs_f64(seconds)))
            .ok_or("expected seconds, such as 2 or 0.5")
    }
}

impl std::str::FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().unwrap_or(f64::NAN).try_into()
    }
}

/// A longer time, in seconds or with a unit; `None` for never.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub struct Interval(pub Option<Duration>);

impl std::str::FromStr for Interval {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const HOUR: f64 = 3600.0;
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let unit = match unit {
            "off" | "never" => 0.0,
            "ms" => 0.001,
            "" | "s" => 1.0,
            "m" | "min" => 60.0,
            "h" | "hourly" => HOUR,
            "d" | "daily" => 24.0 * HOUR,
            "w" | "weekly" => 7.0 * 24.0 * HOUR,
            _ => f64::NAN,
        };
        let number =
            if number.is_empty() && text.len() > 2 { Ok(1.0) } else { number.trim().parse() };
        let Seconds(interval) = Seconds::try_from(number.unwrap_or(f64::NAN) * unit)
            .map_err(|_| "expected seconds, or a time such as 12h, 7d or 4w, or off")?;
        Ok(Self(Some(interval).filter(|interval| !interval.is_zero())))
    }
}

impl TryFrom<serde_json::Value> for Interval {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse)
    }
}
