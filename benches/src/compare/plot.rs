//! Line plots with a logarithmic y axis, side by side in one SVG file.

use anyhow::Result;
use plotters::prelude::*;

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
const PANEL: (u32, u32) = (500, 380);

pub struct Series {
    pub name: &'static str,
    /// Drawn as dots.
    pub measured: Vec<(f64, f64)>,
    /// Drawn as the line, in place of one through the dots.
    pub formula: Option<Vec<(f64, f64)>>,
}

impl Series {
    pub fn new(name: &'static str, measured: Vec<(f64, f64)>) -> Self {
        Self { name, measured, formula: None }
    }
}

pub struct Panel {
    pub title: &'static str,
    pub axes: [&'static str; 2],
    /// Whether each step along x doubles it.
    pub doubling: bool,
    pub series: Vec<Series>,
}

/// Draws `docs/plots/NAME.svg`, and gives the Markdown that shows it.
pub fn draw(name: &str, panels: &[Panel]) -> Result<String> {
    std::fs::create_dir_all("docs/plots")?;
    let path = format!("docs/plots/{name}.svg");
    let root = SVGBackend::new(&path, (PANEL.0 * panels.len() as u32, PANEL.1)).into_drawing_area();
    root.fill(&WHITE)?;
    for (panel, area) in panels.iter().zip(root.split_evenly((1, panels.len()))) {
        let place = |&(x, y): &(f64, f64)| (if panel.doubling { x.log2() } else { x }, y);
        let points: Vec<_> = panel.series.iter().flat_map(|it| &it.measured).map(place).collect();
        let extent = |axis: fn(&(f64, f64)) -> f64| {
            points
                .iter()
                .map(axis)
                .fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)))
        };
        let ((left, right), (bottom, top)) = (extent(|it| it.0), extent(|it| it.1));
        // The space above the data is for the legend.
        let (margin, headroom) = (
            0.04 * (right - left),
            1.5 * (top / bottom).max(3.0).powf(0.11 * panel.series.len() as f64),
        );
        let mut chart = ChartBuilder::on(&area)
            .caption(panel.title, ("sans-serif", 19))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(66)
            .build_cartesian_2d(
                left - margin..right + margin,
                (bottom / 1.5..top * headroom).log_scale(),
            )?;
        let x_label = |x: &f64| match x.fract() == 0.0 {
            true => format!("{}", if panel.doubling { x.exp2() } else { *x }),
            false => String::new(),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 15))
            .x_label_formatter(&x_label)
            .y_label_formatter(&|y| format!("{}", (y * 1e6).round() / 1e6))
            .x_desc(panel.axes[0])
            .y_desc(panel.axes[1])
            .draw()?;
        for (series, colour) in panel.series.iter().zip(COLOURS) {
            let line = series.formula.as_ref().unwrap_or(&series.measured).iter().map(place);
            chart
                .draw_series(LineSeries::new(line, colour.stroke_width(2)))?
                .label(series.name)
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
                });
            chart.draw_series(
                series.measured.iter().map(|it| Circle::new(place(it), 4, colour.filled())),
            )?;
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 15))
            .draw()?;
    }
    root.present()?;
    let titles: Vec<_> = panels.iter().map(|panel| panel.title).collect();
    Ok(format!("![{}](plots/{name}.svg)\n\n", titles.join("; ")))
}
