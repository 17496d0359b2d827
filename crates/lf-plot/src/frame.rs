//! The box of a plot: its layout, grid, ticks, labels and title.

use crate::axis::Scale;
use crate::canvas::{Align, Canvas, Pen, Point, Rect};
use crate::style::{GRID, INK};
use crate::ticks::Tick;
use crate::{Axis, text};

pub(crate) const TICK_SIZE: f64 = 12.0;
pub(crate) const LABEL_SIZE: f64 = 13.0;
const TITLE_SIZE: f64 = 14.5;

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
    pub x_ticks: Vec<Tick>,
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
        let y_ticks = y.ticks(area.height() / 36.0);
        let spacing = (widest(&x.ticks(area.width() / 44.0)) + 18.0).max(44.0);
        let x_ticks = x.ticks(area.width() / spacing);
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

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let Rect {
            left,
            top,
            right,
            bottom,
        } = self.area;
        canvas.draw(|pen| {
            for x in self.x_ticks.iter().map(|tick| self.pixel_x(tick.value)) {
                pen.line(&[[x, top], [x, bottom]], GRID, 0.8);
            }
            for y in self.y_ticks.iter().map(|tick| self.pixel_y(tick.value)) {
                pen.line(&[[left, y], [right, y]], GRID, 0.8);
            }
        });
    }

    /// Draws the border and everything outside it.
    pub fn draw_axes(&self, canvas: &mut Canvas) {
        let (area, panel) = (self.area, self.panel);
        let [cx, cy] = area.centre();
        let across = 2.0 * (cx - panel.left).min(panel.right - cx) - 8.0;
        let along = 2.0 * (cy - panel.top).min(panel.bottom - cy) - 8.0;
        canvas.draw(|pen| {
            pen.line(&area.outline(), INK, 0.9);
            self.draw_ticks(pen);
            let below = [cx, area.bottom + self.tick_room + 20.0];
            let beside = [area.left - widest(&self.y_ticks) - 21.0, cy];
            pen.fitted_text(&self.axes.x.label, below, LABEL_SIZE, Align::Centre, across);
            pen.fitted_text(
                &self.axes.y.label,
                beside,
                LABEL_SIZE,
                Align::Upright,
                along,
            );
            pen.fitted_text(
                &self.axes.title,
                [cx, area.top - 15.0],
                TITLE_SIZE,
                Align::Centre,
                across,
            );
            if self.x.empty || self.y.empty {
                pen.text("no data", [cx, cy], LABEL_SIZE, Align::Centre);
            }
        });
    }

    /// A label that would overlap the one before it is left out.
    fn draw_ticks(&self, pen: &mut Pen) {
        let Rect { left, bottom, .. } = self.area;
        let mut taken = f64::NEG_INFINITY;
        for tick in &self.x_ticks {
            let (x, half) = (
                self.pixel_x(tick.value),
                text::width(&tick.label, TICK_SIZE) / 2.0,
            );
            pen.line(&[[x, bottom], [x, bottom + 4.0]], INK, 0.9);
            if x - half > taken && x + half < self.panel.right {
                pen.text(&tick.label, [x, bottom + 14.0], TICK_SIZE, Align::Centre);
                taken = x + half + 3.0;
            }
        }
        let mut taken = f64::INFINITY;
        for tick in &self.y_ticks {
            let y = self.pixel_y(tick.value);
            pen.line(&[[left - 4.0, y], [left, y]], INK, 0.9);
            if y < taken {
                pen.text(&tick.label, [left - 7.0, y + 1.0], TICK_SIZE, Align::Right);
                taken = y - TICK_SIZE;
            }
        }
    }
}
