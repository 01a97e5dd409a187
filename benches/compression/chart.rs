//! Size against speed, as SVG.

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub struct Point {
    pub name: String,
    pub is_ours: bool,
    /// The original's size over the compressed size.
    pub ratio: f64,
    /// MB of the original a second, compressing and decompressing.
    pub speeds: [f64; 2],
}

const OURS: RGBColor = RGBColor(0, 90, 181);
const PEER: RGBColor = RGBColor(110, 110, 110);

/// The powers of ten around the values.
fn decades(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let lowest = values.clone().fold(f64::MAX, f64::min);
    10f64.powf(lowest.log10().floor())..10f64.powf(values.fold(0.0, f64::max).log10().ceil())
}

/// Whether `other` lies where the label of `point` would go.
fn is_just_above(other: &Point, point: &Point, side: usize) -> bool {
    let is_near = (0.5..2.0).contains(&(other.speeds[side] / point.speeds[side]));
    is_near && other.ratio > point.ratio && other.ratio < 2.0 * point.ratio
}

pub fn draw(path: &Path, points: &[Point]) -> Result<(), Box<dyn Error>> {
    let whole = SVGBackend::new(path, (900, 380)).into_drawing_area();
    whole.fill(&WHITE)?;
    let highest = points.iter().map(|point| point.ratio).fold(1.0, f64::max);
    for (side, area) in whole.split_evenly((1, 2)).iter().enumerate() {
        let speeds = decades(points.iter().map(|point| point.speeds[side]));
        let speeds = speeds.start / 1.5..speeds.end * 1.1;
        let mut chart = ChartBuilder::on(area)
            .caption(["Compressing", "Decompressing"][side], ("sans-serif", 20))
            .margin(20)
            .x_label_area_size(42)
            .y_label_area_size(48)
            .build_cartesian_2d(speeds.log_scale(), (1.0..highest * 2.0).log_scale())?;
        chart
            .configure_mesh()
            .x_desc("MB of the original a second")
            .y_desc("times smaller than the original")
            .x_labels(5)
            .y_labels(5)
            .x_label_formatter(&|speed| format!("{speed:.1}").replace(".0", ""))
            .y_label_formatter(&|ratio| format!("{ratio:.0}"))
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        chart.draw_series(points.iter().map(|point| {
            let colour = if point.is_ours { &OURS } else { &PEER };
            let centred = Pos::new(HPos::Center, VPos::Center);
            let font = ("sans-serif", 15).into_font().color(colour).pos(centred);
            let is_crowded = points.iter().any(|other| is_just_above(other, point, side));
            EmptyElement::at((point.speeds[side], point.ratio))
                + Circle::new((0, 0), 5, colour.filled())
                + Text::new(point.name.clone(), (0, if is_crowded { 16 } else { -15 }), font)
        }))?;
    }
    Ok(whole.present()?)
}
