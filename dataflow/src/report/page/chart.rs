//! Draws a line chart as SVG. No text from the user's data may go into one, because the page
//! takes the SVG as it is.

use std::io;
use std::ops::Range;

use plotters::prelude::*;

pub(super) type PlotError = DrawingAreaErrorKind<io::Error>;
/// An `(x, y)` pair, in the units of the axes.
pub(super) type Point = (f64, f64);

/// The width and the height. Plotters rounds to whole units, so a chart is drawn at three times the
/// size at which the page shows it, and every length below is tripled too.
const SIZE: (u32, u32) = (960, 780);
/// A series with no more points than this has a dot at each of them.
const FEW_POINTS: usize = 12;
const DOT_RADIUS: u32 = 9;

// The style sheet's key uses the same two colours.
pub(super) const JOINT: RGBColor = RGBColor(0x1b, 0x5f, 0xa8);
pub(super) const ALONE: RGBColor = RGBColor(0xd9, 0x82, 0x1f);

const GUIDE: RGBColor = RGBColor(0x9a, 0xa4, 0xb0);
const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xee);
const INK: RGBColor = RGBColor(0x4a, 0x55, 0x63);

/// What to draw.
pub(super) struct Chart {
    pub(super) title: &'static str,
    pub(super) caption: &'static str,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// Later series lie on top of earlier ones.
    pub(super) series: Vec<Series>,
    /// A dashed line to compare with.
    pub(super) guide: Vec<Point>,
}

pub(super) struct Axis {
    pub(super) name: &'static str,
    pub(super) range: Range<f64>,
    pub(super) format_tick: fn(&f64) -> String,
}

/// One solid line.
pub(super) struct Series {
    pub(super) colour: RGBColor,
    pub(super) points: Vec<Point>,
}

/// A chart that has been drawn.
pub(super) struct Figure {
    pub(super) title: &'static str,
    pub(super) caption: &'static str,
    pub(super) svg: String,
}

impl Axis {
    /// An axis of shares from zero to `top`, marked in per cent.
    pub(super) fn share(name: &'static str, top: f64) -> Self {
        Self {
            name,
            range: 0.0..top,
            // Rounded to four decimals, or a tick could read 30.000000000000004%.
            format_tick: |share| format!("{}%", (share * 1e6).round() / 1e4),
        }
    }
}

impl Chart {
    pub(super) fn draw(self) -> Result<Figure, PlotError> {
        let mut figure = Figure {
            title: self.title,
            caption: self.caption,
            svg: String::new(),
        };
        self.draw_into(&mut figure.svg)?;
        Ok(figure)
    }

    fn draw_into(self, svg: &mut String) -> Result<(), PlotError> {
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let mut canvas = ChartBuilder::on(&area)
            .margin_top(24)
            .margin_left(12)
            .margin_right(56)
            .x_label_area_size(110)
            .y_label_area_size(156)
            .build_cartesian_2d(self.x.range, self.y.range)?;
        canvas
            .configure_mesh()
            .x_desc(self.x.name)
            .y_desc(self.y.name)
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&self.x.format_tick)
            .y_label_formatter(&self.y.format_tick)
            .label_style(("sans-serif", 41).into_font().color(&INK))
            .set_all_tick_mark_size(10)
            .max_light_lines(0)
            .bold_line_style(GRID.stroke_width(3))
            .axis_style(GUIDE.stroke_width(3))
            .draw()?;

        let guide = DashedLineSeries::new(self.guide, 14, 12, GUIDE.stroke_width(3));
        canvas.draw_series(guide)?;
        for Series { colour, points } in self.series {
            let has_dots = points.len() <= FEW_POINTS;
            let radius = if has_dots { DOT_RADIUS } else { 0 };
            let line = LineSeries::new(points, colour.filled().stroke_width(6));
            canvas.draw_series(line.point_size(radius))?;
        }
        area.present()
    }
}
