use std::ops::Range;

use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::{RGBColor, WHITE};

use crate::axis::Scale;
use crate::canvas::{Canvas, Rect};
use crate::figure::{Plot, plot_methods};
use crate::frame::{Axes, Frame, widest};
use crate::legend::{Key, Legend};
use crate::mesh::{self, Ruler};
use crate::style::{INK, Look, Marker, PALETTE};
use crate::{Axis, Error, Series};

const MOST_CELLS: usize = 128;
const LEVELS: usize = 64;
const BAR_WIDTH: f64 = 12.0;
/// The colours of the palette that stand out from viridis.
const OVERLAY_COLOURS: [RGBColor; 5] = [WHITE, PALETTE[1], PALETTE[3], PALETTE[4], PALETTE[5]];

/// A grid of values in viridis colours, with a colour bar, and with marks drawn over it.
///
/// To keep the file small there are 64 colours, and a grid of more than 128 cells a side is
/// averaged down to that. Cells that are not finite stay white. Both axes must be linear.
///
/// ```
/// let svg = lf_plot::HeatMap::new([0.0, 1.0, 2.0, 3.0, 4.0, 5.0], 3, 0.0..3.0, 0.0..2.0)
///     .colour_bar("Density")
///     .crosses("Truth", [[2.5, 1.5]])
///     .to_svg()?;
/// assert!(svg.contains("Density"));
/// # Ok::<(), lf_plot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct HeatMap {
    axes: Axes,
    colour_bar: Axis,
    values: Vec<f64>,
    columns: usize,
    x: Range<f64>,
    y: Range<f64>,
    overlays: Vec<(Series, Look)>,
}

plot_methods!(HeatMap);

impl HeatMap {
    /// A map of `values` in rows of `columns`, starting at the lowest `x` and `y`. The ranges run
    /// from the outer edge of the first cell to that of the last.
    pub fn new(
        values: impl IntoIterator<Item = f64>,
        columns: usize,
        x: Range<f64>,
        y: Range<f64>,
    ) -> Self {
        let (axes, colour_bar, overlays) = Default::default();
        Self {
            axes,
            colour_bar,
            values: values.into_iter().collect(),
            columns,
            x,
            y,
            overlays,
        }
    }

    /// Sets the label, scale and range of the colours. Values beyond the range take its end colours.
    #[must_use]
    pub fn colour_bar(mut self, axis: impl Into<Axis>) -> Self {
        self.colour_bar = axis.into();
        self
    }

    /// Makes one unit as long on both axes.
    #[must_use]
    pub fn equal_scale(mut self) -> Self {
        self.axes.equal = true;
        self
    }

    /// Draws a dot at each `[x, y]`. An empty label makes no legend entry.
    #[must_use]
    pub fn points(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        self.overlay(Series::scatter(label, points), Marker::Circle, 2.2, 0.0)
    }

    /// Draws a cross at each `[x, y]`.
    #[must_use]
    pub fn crosses(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        self.overlay(Series::scatter(label, points), Marker::Cross, 5.0, 0.0)
    }

    /// Outlines rectangles, each given by two opposite corners `[x, y]`.
    #[must_use]
    pub fn rectangles(
        self,
        label: impl Into<String>,
        corners: impl IntoIterator<Item = [[f64; 2]; 2]>,
    ) -> Self {
        let outlines = corners
            .into_iter()
            .flat_map(|[[left, bottom], [right, top]]| {
                Rect {
                    left,
                    top,
                    right,
                    bottom,
                }
                .outline()
                .into_iter()
                .chain([[f64::NAN; 2]])
            });
        let mut series = Series::line(label, outlines);
        series.thinned = false;
        self.overlay(series, Marker::Circle, 0.0, 1.8)
    }

    fn overlay(mut self, series: Series, marker: Marker, radius: f64, width: f64) -> Self {
        let colour = OVERLAY_COLOURS[self.overlays.len() % OVERLAY_COLOURS.len()];
        self.overlays.push((
            series,
            Look {
                colour,
                marker,
                radius,
                width,
                edged: true,
                ..Look::nth(0)
            },
        ));
        self
    }

    /// The values averaged down to the size limit, from the top row on, and the new row length.
    fn reduced(&self) -> (Vec<f64>, usize) {
        let rows = self.values.len() / self.columns;
        let blocks = |len: usize| {
            let count = len.min(MOST_CELLS);
            (0..count).map(move |block| block * len / count..(block + 1) * len / count)
        };
        let mut cells = Vec::new();
        for ys in blocks(rows).rev() {
            for xs in blocks(self.columns) {
                let block = ys
                    .clone()
                    .flat_map(|y| &self.values[y * self.columns..][xs.clone()]);
                let finite = block.filter(|value| value.is_finite());
                cells.push(finite.clone().sum::<f64>() / finite.count() as f64);
            }
        }
        (cells, self.columns.min(MOST_CELLS))
    }

    fn draw_colour_bar(&self, canvas: &mut Canvas, bar: Rect, scale: &Scale, colours: &[RGBColor]) {
        let levels: Vec<_> = (0..LEVELS).rev().map(Some).collect();
        canvas.cells(bar, bar, 1, &levels, colours);
        let ticks = scale.ticks(bar.height() / 40.0);
        let ruler = Ruler {
            scale,
            ticks: &ticks,
            label: &self.colour_bar.label,
            room: [widest(&ticks), bar.height() + 24.0],
        };
        mesh::draw(canvas, bar, None, &ruler, false);
        canvas.draw(|pen| pen.line(&bar.outline(), INK, 0.9));
    }
}

impl Plot for HeatMap {
    fn legend(&self) -> Legend {
        self.overlays
            .iter()
            .map(|(series, look)| (&*series.label, Key::Look(*look)))
            .collect()
    }

    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error> {
        let (len, columns) = (self.values.len(), self.columns);
        if columns == 0 || !len.is_multiple_of(columns) {
            return Err(Error::Grid { len, columns });
        }
        if self.axes.x.log || self.axes.y.log {
            return Err(Error::Layout(
                "the x and y axes of a heat map must be linear",
            ));
        }
        let fit = |axis: &Axis, extent: &Range<f64>| {
            let whole_grid = axis
                .clone()
                .range(extent.start, extent.end)
                .fit([0.0], 0.0)?;
            if axis.range.is_some() {
                axis.fit([0.0], 0.0)
            } else {
                Ok(whole_grid)
            }
        };
        let (x, mut y) = (fit(&self.axes.x, &self.x)?, fit(&self.axes.y, &self.y)?);
        let (values, columns) = self.reduced();
        let scale = self.colour_bar.fit(values.iter().copied(), 0.0)?;
        y.empty = scale.empty;

        let bar_room = BAR_WIDTH + widest(&scale.ticks(panel.height() / 40.0)) + 24.0;
        let right = panel.right - bar_room.min(0.35 * panel.width());
        let frame = Frame::new(&self.axes, Rect { right, ..panel }, x, y);
        let grid = Rect {
            left: frame.pixel_x(self.x.start),
            top: frame.pixel_y(self.y.end),
            right: frame.pixel_x(self.x.end),
            bottom: frame.pixel_y(self.y.start),
        };
        // The cast takes everything below the range, or not positive on a log scale, to level 0.
        let level = |value| ((scale.fraction(value) * LEVELS as f64) as usize).min(LEVELS - 1);
        let levels: Vec<_> = values
            .iter()
            .map(|&v| v.is_finite().then(|| level(v)))
            .collect();
        let colour = |level| ViridisRGB::get_color(level as f64 / (LEVELS - 1) as f64);
        let colours: Vec<_> = (0..LEVELS).map(colour).collect();

        frame.draw(canvas, false, |canvas| {
            canvas.cells(frame.area, grid, columns, &levels, &colours);
            for (series, look) in &self.overlays {
                series.draw(canvas, &frame, *look);
            }
        });
        let bar = Rect::new(
            frame.area.right + 12.0,
            frame.area.top,
            BAR_WIDTH,
            frame.area.height(),
        );
        self.draw_colour_bar(canvas, bar, &scale, &colours);
        Ok(())
    }
}
