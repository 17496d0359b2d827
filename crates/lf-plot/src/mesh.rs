//! Grid lines, tick marks, tick labels and axis labels, all drawn by `plotters`.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use crate::axis::Scale;
use crate::canvas::{Canvas, Rect, font, units};
use crate::style::{GRID, INK, LABEL_SIZE, TICK_SIZE};
use crate::text;
use crate::ticks::Tick;

/// A scale and its ticks, as an axis of `plotters`.
pub(crate) struct Ruler<'a> {
    pub scale: &'a Scale,
    pub ticks: &'a [Tick],
    pub label: &'a str,
    /// The pixels that the tick labels take across the axis, and that the label may take along it.
    pub room: [f64; 2],
}

impl Ranged for &Ruler<'_> {
    type FormatOption = NoDefaultFormatting;
    type ValueType = usize;

    fn map(&self, &tick: &usize, (low, high): (i32, i32)) -> i32 {
        low + (self.scale.fraction(self.ticks[tick].value) * f64::from(high - low)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<usize> {
        Vec::from_iter(self.range().filter(|_| !hint.weight().allow_light_points()))
    }

    fn range(&self) -> Range<usize> {
        0..self.ticks.len()
    }
}

impl ValueFormatter<usize> for &Ruler<'_> {
    fn format_ext(&self, &tick: &usize) -> String {
        self.ticks[tick].label.clone()
    }
}

/// Draws the axes round `area`. Without `x` it is a colour bar, which has `y` on its right.
pub(crate) fn draw(canvas: &mut Canvas, area: Rect, x: Option<&Ruler>, y: &Ruler, grid: bool) {
    let margin = |ruler: &Ruler| units(ruler.room[0] + 28.0);
    let (side, left, below) = match x {
        Some(x) => (LabelAreaPosition::Left, margin(y), margin(x)),
        None => (LabelAreaPosition::Right, 0, 0),
    };
    let x = x.unwrap_or(y);
    let fitting = |ruler: &Ruler| text::fitting_size(ruler.label, LABEL_SIZE, ruler.room[1]);
    let size = fitting(x).min(fitting(y));
    let label = |ruler: &Ruler| text::printable(&text::shorten(ruler.label, size, ruler.room[1]));
    canvas.chart(|page| {
        let outside = (
            units(area.width()) + margin(y),
            units(area.height()) + below,
        );
        let mut chart =
            ChartBuilder::on(&page.shrink((units(area.left) - left, units(area.top)), outside))
                .x_label_area_size(below)
                .set_label_area_size(side, margin(y))
                .build_cartesian_2d(x, y)?;
        let mut mesh = chart.configure_mesh();
        if !x.label.is_empty() {
            mesh.x_desc(label(x));
        }
        if !y.label.is_empty() {
            mesh.y_desc(label(y));
        }
        mesh.bold_line_style(GRID.mix(grid.into()).stroke_width(units(0.8) as u32))
            .axis_style(INK.stroke_width(units(0.9) as u32))
            .set_all_tick_mark_size(units(3.5))
            .label_style(font(TICK_SIZE))
            .axis_desc_style(font(size))
            .draw()
    });
}
