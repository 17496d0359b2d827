//! One set of points in a chart, and how it is thinned and drawn.

use std::collections::HashSet;

use crate::canvas::{Canvas, Point};
use crate::frame::Frame;
use crate::style::Look;

/// A line with more points than this is thinned.
const MOST_POINTS: usize = 2000;
/// A line with more points than this has markers on only some of them.
const MOST_MARKERS: usize = 30;

/// Labelled `[x, y]` points for a [`Chart`](crate::Chart). An empty label makes no legend entry.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<Point>,
    pub(crate) errors: Option<Vec<f64>>,
    style: Option<usize>,
    joined: bool,
    /// Whether the points are one path, which may be thinned, rather than separate shapes.
    pub(crate) thinned: bool,
    radius: Option<f64>,
}

impl Series {
    /// Markers joined in order by a line. A long line is thinned, keeping its extremes.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let (label, points) = (label.into(), points.into_iter().collect());
        Self {
            label,
            points,
            errors: None,
            style: None,
            joined: true,
            thinned: true,
            radius: None,
        }
    }

    /// A line without markers.
    pub fn curve(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self::line(label, points).marker_radius(0.0)
    }

    /// Markers without a line.
    pub fn scatter(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            joined: false,
            ..Self::line(label, points)
        }
    }

    /// Adds a bar from `y − error` to `y + error` to each point that has a marker and an error
    /// above zero. There must be one error for each point.
    #[must_use]
    pub fn errors(mut self, errors: impl IntoIterator<Item = f64>) -> Self {
        self.errors = Some(errors.into_iter().collect());
        self
    }

    /// Takes the colour, dash and marker of the series at position `index` of a chart, so that
    /// one thing can look the same in every chart.
    #[must_use]
    pub fn style(mut self, index: usize) -> Self {
        self.style = Some(index);
        self
    }

    /// Sets the radius of the markers, from 0 to 50 pixels. The default is 3.2.
    #[must_use]
    pub fn marker_radius(mut self, pixels: f64) -> Self {
        self.radius = Some(if pixels > 0.0 { pixels.min(50.0) } else { 0.0 });
        self
    }

    pub(crate) fn look(&self, position: usize) -> Look {
        let look = Look::nth(self.style.unwrap_or(position));
        let width = if self.joined { look.width } else { 0.0 };
        Look {
            width,
            radius: self.radius.unwrap_or(look.radius),
            ..look
        }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, look: Look) {
        let pixels: Vec<_> = self
            .points
            .iter()
            .map(|&point| frame.pixel(point))
            .collect();
        let mut stride = 1;
        if self.joined {
            let path = if self.thinned {
                &thin(&pixels)
            } else {
                &pixels
            };
            draw_line(canvas, frame, path, look);
            if pixels.len() > MOST_MARKERS {
                stride = pixels.len().div_ceil(MOST_MARKERS / 2);
            }
        }
        let marked = pixels.iter().enumerate().step_by(stride);
        let marked = marked.filter_map(|(index, &pixel)| Some((index, pixel?)));
        canvas.layer(frame.area, &[], |pen| {
            let mut covered = HashSet::new();
            for (index, pixel) in marked {
                let error = self.errors.as_ref().and_then(|errors| errors.get(index));
                if let Some(ends) = error.and_then(|&e| frame.error_bar(self.points[index][1], e)) {
                    pen.error_bar(pixel[0], ends, look.colour);
                }
                // A marker almost on top of another adds bytes but no ink.
                if covered.insert(pixel.map(|v| (v / (0.6 * look.radius)) as i64)) {
                    look.draw_marker(pen, pixel);
                }
            }
        });
    }
}

/// Joins the pixels between gaps. A point between two gaps becomes a dot.
fn draw_line(canvas: &mut Canvas, frame: &Frame, pixels: &[Option<Point>], look: Look) {
    canvas.layer(frame.area, look.dash, |pen| {
        for run in pixels.split(Option::is_none) {
            let mut run: Vec<Point> = run.iter().flatten().copied().collect();
            run.dedup();
            match run[..] {
                [] => {}
                [point] => pen.circle(point, look.width, look.colour, None),
                _ => look.draw_line(pen, &run),
            }
        }
    });
}

/// Keeps, from each stretch of a long line, its ends, its extremes in `x` and `y`, and one gap.
fn thin(pixels: &[Option<Point>]) -> Vec<Option<Point>> {
    if pixels.len() <= MOST_POINTS {
        return pixels.to_vec();
    }
    let mut kept = Vec::new();
    for stretch in pixels.chunks(pixels.len().div_ceil(MOST_POINTS / 4)) {
        let mut indices = vec![0, stretch.len() - 1];
        indices.extend(stretch.iter().position(Option::is_none));
        for axis in 0..2 {
            let values = stretch
                .iter()
                .enumerate()
                .filter_map(|(i, &p)| Some((i, p?[axis])));
            let by_value = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
            let extremes = [values.clone().min_by(by_value), values.max_by(by_value)];
            indices.extend(extremes.into_iter().flatten().map(|(index, _)| index));
        }
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|index| stretch[index]));
    }
    kept
}
