//! Size against speed, as SVG.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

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

pub fn draw(path: &Path, points: &[Point]) -> Result<(), Box<dyn Error>> {
    let whole = SVGBackend::new(path, (900, 380)).into_drawing_area();
    whole.fill(&WHITE)?;
    let highest = points.iter().map(|point| point.ratio).fold(1.0, f64::max);
    for (side, area) in whole.split_evenly((1, 2)).iter().enumerate() {
        let speeds = || points.iter().map(|point| point.speeds[side]);
        let span = speeds().fold(f64::MAX, f64::min) / 1.5..speeds().fold(0.0, f64::max) * 3.0;
        let mut chart = ChartBuilder::on(area)
            .caption(["Compressing", "Decompressing"][side], ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(48)
            .build_cartesian_2d(span.log_scale(), 0.0..highest * 1.15)?;
        chart
            .configure_mesh()
            .x_desc("MB of the original a second")
            .y_desc("times smaller than the original")
            .x_label_formatter(&|speed| format!("{speed:.0}"))
            .y_label_formatter(&|ratio| format!("{ratio:.0}"))
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        chart.draw_series(points.iter().map(|point| {
            let colour = if point.is_ours { &OURS } else { &PEER };
            let font = ("sans-serif", 15).into_font().color(colour);
            EmptyElement::at((point.speeds[side], point.ratio))
                + Circle::new((0, 0), 5, colour.filled())
                + Text::new(point.name.clone(), (-12, -20), font)
        }))?;
    }
    Ok(whole.present()?)
}
