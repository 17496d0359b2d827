//! The box of a plot: where it lies in its panel, and what surrounds it.

use crate::axis::Scale;
use crate::canvas::{Align, Canvas, Point, Rect};
use crate::mesh::{self, Ruler};
use crate::style::{INK, LABEL_SIZE, TICK_SIZE, TITLE_SIZE};
use crate::ticks::Tick;
use crate::{Axis, text};

/// The settings that every kind of plot has.
#[derive(Clone, Debug, Default)]
pub(crate) struct Axes {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether one unit is as long on both axes.
    pub equal: bool,
}

/// The part of a panel that holds the data.
pub(crate) struct Frame<'a> {
    axes: &'a Axes,
    panel: Rect,
    pub area: Rect,
    pub x: Scale,
    pub y: Scale,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// The height kept for the labels of the x ticks.
    tick_room: f64,
}

pub(crate) fn widest(ticks: &[Tick]) -> f64 {
    ticks
        .iter()
        .map(|tick| text::width(&tick.label, TICK_SIZE))
        .fold(0.0, f64::max)
}

/// Blanks each label whose `extent` would overlap the one before it, or reach past `end`.
fn uncrowd(ticks: &mut [Tick], scale: &Scale, pixels: f64, end: f64, extent: fn(&str) -> f64) {
    let mut taken = f64::MIN;
    for Tick { value, label } in ticks {
        let (middle, half) = (scale.fraction(*value) * pixels, extent(label) / 2.0);
        if middle - half > taken && middle + half < end {
            taken = middle + half;
        } else {
            label.clear();
        }
    }
}

impl<'a> Frame<'a> {
    pub fn new(axes: &'a Axes, panel: Rect, x: Scale, y: Scale) -> Self {
        Self::with_tick_room(axes, panel, x, y, 14.0)
    }

    pub fn with_tick_room(
        axes: &'a Axes,
        panel: Rect,
        mut x: Scale,
        mut y: Scale,
        tick_room: f64,
    ) -> Self {
        let room = |label: &str, size| if label.is_empty() { 0.0 } else { size };
        let mut area = Rect {
            left: panel.left + 62.0,
            top: panel.top + 14.0 + room(&axes.title, 20.0),
            right: panel.right - 20.0,
            bottom: panel.bottom - 14.0 - tick_room - room(&axes.x.label, 20.0),
        };
        if axes.equal {
            x.widen(y.span() * area.width() / area.height());
            y.widen(x.span() * area.height() / area.width());
        }
        let y_ticks = y.ticks(area.height() / 36.0);
        let margin = widest(&y_ticks) + 14.0 + room(&axes.y.label, 20.0);
        area.left = area.left.max(panel.left + margin.min(0.6 * panel.width()));
        if axes.equal {
            let unit = (area.width() / x.span()).min(area.height() / y.span());
            let (width, height) = (unit * x.span(), unit * y.span());
            let [cx, cy] = area.centre();
            area = Rect::new(cx - width / 2.0, cy - height / 2.0, width, height);
        }
        let mut y_ticks = y.ticks(area.height() / 36.0);
        let spacing = (widest(&x.ticks(area.width() / 44.0)) + 18.0).max(44.0);
        let mut x_ticks = x.ticks(area.width() / spacing);
        let width = |label: &str| text::width(label, TICK_SIZE) + 3.0;
        uncrowd(
            &mut x_ticks,
            &x,
            area.width(),
            panel.right - area.left,
            width,
        );
        uncrowd(&mut y_ticks, &y, area.height(), f64::MAX, |_| TICK_SIZE);
        Self {
            axes,
            panel,
            area,
            x,
            y,
            x_ticks,
            y_ticks,
            tick_room,
        }
    }

    pub fn pixel_x(&self, x: f64) -> f64 {
        self.area.left + self.x.fraction(x) * self.area.width()
    }

    pub fn pixel_y(&self, y: f64) -> f64 {
        self.area.bottom - self.y.fraction(y) * self.area.height()
    }

    /// `None` for a point that cannot be placed.
    pub fn pixel(&self, [x, y]: Point) -> Option<Point> {
        Some([self.pixel_x(x), self.pixel_y(y)]).filter(|p| p.iter().all(|v| v.is_finite()))
    }

    /// The pixel heights of `y ± error`. On a log axis, a bar that reaches zero runs off the frame.
    pub fn error_bar(&self, y: f64, error: f64) -> Option<[f64; 2]> {
        let ends = [y - error, y + error].map(|end| self.pixel_y(end).min(self.area.bottom + 5.0));
        (error.is_finite() && error > 0.0).then_some(ends)
    }

    /// Draws the axes and perhaps a `grid`, then the `data`, and then the border and the title.
    pub fn draw(&self, canvas: &mut Canvas, grid: bool, data: impl FnOnce(&mut Canvas)) {
        let (axes, area, panel) = (self.axes, self.area, self.panel);
        let [cx, cy] = area.centre();
        let across = 2.0 * (cx - panel.left).min(panel.right - cx) - 8.0;
        let along = 2.0 * (cy - panel.top).min(panel.bottom - cy) - 8.0;
        let x = Ruler {
            scale: &self.x,
            ticks: &self.x_ticks,
            label: &axes.x.label,
            room: [self.tick_room, across],
        };
        let y = Ruler {
            scale: &self.y,
            ticks: &self.y_ticks,
            label: &axes.y.label,
            room: [widest(&self.y_ticks), along],
        };
        mesh::draw(canvas, area, Some(&x), &y, grid);
        data(canvas);
        canvas.draw(|pen| {
            pen.line(&area.outline(), INK, 0.9);
            pen.title(&axes.title, [cx, area.top - 15.0], TITLE_SIZE, across);
            if self.x.empty || self.y.empty {
                pen.text("no data", [cx, cy], LABEL_SIZE, Align::Centre);
            }
        });
    }
}
