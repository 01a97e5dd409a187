//! What the benchmarks share: statistics, and tables in Markdown.

#![allow(dead_code, reason = "each benchmark takes a part")]

#[path = "../../tests/support/mod.rs"]
pub mod support;

use std::time::Instant;

pub const MIB: f64 = (1 << 20) as f64;

/// The seconds that `work` takes.
pub fn timed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The value that this share of the values does not exceed.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Starts a table. `columns` are parted by ` | `, as the cells of each [`row`] are.
pub fn table(title: &str, columns: &str) {
    println!(
        "\n### {title}\n\n| {columns} |\n|---|{}",
        "--:|".repeat(columns.matches('|').count())
    );
}

pub fn row(cells: impl std::fmt::Display) {
    println!("| {cells} |");
}

/// The figures that are held against a target, printed together at the end.
#[derive(Default)]
pub struct Targets(Vec<String>);

impl Targets {
    pub fn at_most(&mut self, measure: &str, value: f64, limit: f64) {
        self.add(measure, value, format!("at most {limit}"), value <= limit);
    }

    pub fn at_least(&mut self, measure: &str, value: f64, limit: f64) {
        self.add(measure, value, format!("at least {limit}"), value >= limit);
    }

    fn add(&mut self, measure: &str, value: f64, target: String, is_met: bool) {
        let verdict = if is_met { "met" } else { "MISSED" };
        self.0.push(format!("{measure} | {value:.2} | {target} | {verdict}"));
    }

    pub fn print(&self) {
        table("Targets", "Measure | Measured | Target | Verdict");
        self.0.iter().for_each(row);
    }
}
