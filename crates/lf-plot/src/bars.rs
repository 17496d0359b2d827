use crate::canvas::{Align, Canvas, Rect};
use crate::figure::{Plot, plot_methods};
use crate::frame::{Axes, Frame};
use crate::legend::{Key, Legend};
use crate::style::{INK, TICK_SIZE, fill};
use crate::{Axis, Error, text};

const LINE_HEIGHT: f64 = 14.0;
/// The part of a category's width that its bars fill.
const FILLED: f64 = 0.76;

/// A bar chart: for each category, one bar of each series. Of the x axis, only the label is used.
#[derive(Clone, Debug)]
pub struct Bars {
    axes: Axes,
    categories: Vec<String>,
    series: Vec<BarSeries>,
}

#[derive(Clone, Debug)]
struct BarSeries {
    label: String,
    values: Vec<f64>,
    errors: Vec<f64>,
}

plot_methods!(Bars);

impl Bars {
    /// A chart of these categories, with no bars yet.
    pub fn new(categories: impl IntoIterator<Item: Into<String>>) -> Self {
        let categories = categories.into_iter().map(Into::into).collect();
        Self {
            axes: Axes::default(),
            categories,
            series: Vec::new(),
        }
    }

    /// Adds one value for each category. An empty label makes no legend entry.
    #[must_use]
    pub fn series(self, label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let errors = vec![0.0; self.categories.len()];
        self.series_with_errors(label, values, errors)
    }

    /// Adds one value for each category, with a bar from `value − error` to `value + error`.
    #[must_use]
    pub fn series_with_errors(
        mut self,
        label: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
        errors: impl IntoIterator<Item = f64>,
    ) -> Self {
        let (values, errors) = (Vec::from_iter(values), Vec::from_iter(errors));
        self.series.push(BarSeries {
            label: label.into(),
            values,
            errors,
        });
        self
    }

    /// Each category's name in up to three lines of `room` pixels, if all of them fit so.
    fn wrapped_names(&self, room: f64) -> Option<Vec<Vec<String>>> {
        let fits = |lines: &Vec<String>| {
            lines.len() <= 3
                && lines
                    .iter()
                    .all(|line| text::width(line, TICK_SIZE) <= room)
        };
        self.categories
            .iter()
            .map(|name| Some(text::wrap(name, TICK_SIZE, room)).filter(fits))
            .collect()
    }

    fn draw_bars(&self, canvas: &mut Canvas, frame: &Frame) {
        let base = if frame.y.log {
            frame.area.bottom
        } else {
            frame.pixel_y(0.0)
        };
        let width = FILLED / self.series.len() as f64;
        canvas.layer(frame.area, &[], |pen| {
            for (index, series) in self.series.iter().enumerate() {
                for (category, (&value, &error)) in
                    series.values.iter().zip(&series.errors).enumerate()
                {
                    let start = category as f64 + (1.0 - FILLED) / 2.0 + index as f64 * width;
                    let Some([left, top]) = frame.pixel([start + 0.04 * width, value]) else {
                        continue;
                    };
                    let bar = Rect {
                        left,
                        top,
                        right: frame.pixel_x(start + 0.96 * width),
                        bottom: base,
                    };
                    pen.polygon(&bar.outline(), fill(index));
                    if let Some(ends) = frame.error_bar(value, error) {
                        pen.error_bar(bar.centre()[0], ends, INK);
                    }
                }
            }
            pen.line(
                &[[frame.area.left, base], [frame.area.right, base]],
                INK,
                0.9,
            );
        });
    }
}

impl Plot for Bars {
    fn legend(&self) -> Legend {
        self.series
            .iter()
            .enumerate()
            .map(|(i, s)| (&*s.label, Key::Fill(fill(i))))
            .collect()
    }

    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error> {
        let count = self.categories.len();
        let mut heights = Vec::new();
        for BarSeries {
            label,
            values,
            errors,
        } in &self.series
        {
            Error::check_length(label, "values", count, values.len())?;
            Error::check_length(label, "errors", count, errors.len())?;
            heights.extend(
                values
                    .iter()
                    .zip(errors)
                    .flat_map(|(v, e)| [v - e, *v, v + e]),
            );
        }
        let x = Axis::default()
            .range(0.0, count.max(1) as f64)
            .ticks([])
            .fit([0.0], 0.0)?;
        let y = self.axes.y.fit_bars(&heights)?;

        let slot = Frame::new(&self.axes, panel, x.clone(), y.clone())
            .area
            .width()
            / count as f64;
        let wrapped = self.wrapped_names(slot - 4.0);
        let room = match &wrapped {
            Some(names) => names.iter().map(Vec::len).max().unwrap_or(1) as f64 * LINE_HEIGHT,
            None => {
                let widths = self
                    .categories
                    .iter()
                    .map(|name| text::width(name, TICK_SIZE));
                widths.fold(0.0, f64::max).min(0.35 * panel.height())
            }
        };
        let frame = Frame::with_tick_room(&self.axes, panel, x, y, room);
        frame.draw(canvas, true, |canvas| self.draw_bars(canvas, &frame));
        canvas.draw(|pen| {
            let stride = (TICK_SIZE / slot).ceil().max(1.0) as usize;
            for (index, name) in self.categories.iter().enumerate().step_by(stride) {
                let (x, top) = (frame.pixel_x(index as f64 + 0.5), frame.area.bottom);
                let Some(names) = &wrapped else {
                    pen.text(
                        &text::shorten(name, TICK_SIZE, room),
                        [x, top + 6.0],
                        TICK_SIZE,
                        Align::Hanging,
                    );
                    continue;
                };
                for (row, line) in (1..).zip(&names[index]) {
                    pen.text(
                        line,
                        [x, top + f64::from(row) * LINE_HEIGHT],
                        TICK_SIZE,
                        Align::Centre,
                    );
                }
            }
        });
        Ok(())
    }
}
