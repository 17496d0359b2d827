//! Panels, and the grid that turns them into one SVG document.

use std::fmt::Debug;
use std::sync::Arc;

use crate::Error;
use crate::canvas::{Canvas, Rect};
use crate::legend::Legend;

pub(crate) trait Plot: Debug + Send + Sync {
    fn legend(&self) -> Legend;
    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error>;
}

/// A plot of any kind. Every plot converts into one.
#[derive(Clone, Debug)]
pub struct Panel(pub(crate) Arc<dyn Plot>);

/// Gives a plot with an `axes` field the methods that all plots share.
macro_rules! plot_methods {
    ($plot:ty) => {
        impl $plot {
            /// Sets the title above the plot.
            #[must_use]
            pub fn title(mut self, title: impl Into<String>) -> Self {
                self.axes.title = title.into();
                self
            }

            /// Sets the horizontal axis, from a label or an [`Axis`](crate::Axis).
            #[must_use]
            pub fn x_axis(mut self, axis: impl Into<$crate::Axis>) -> Self {
                self.axes.x = axis.into();
                self
            }

            /// Sets the vertical axis, from a label or an [`Axis`](crate::Axis).
            #[must_use]
            pub fn y_axis(mut self, axis: impl Into<$crate::Axis>) -> Self {
                self.axes.y = axis.into();
                self
            }

            /// Draws the plot alone, 640 pixels wide. A [`Figure`](crate::Figure) gives other sizes.
            ///
            /// # Errors
            ///
            /// If the data do not fit together or an axis cannot be drawn.
            pub fn to_svg(&self) -> Result<String, $crate::Error> {
                $crate::Figure::new(1)
                    .panel_size(640, 460)
                    .panel(self.clone())
                    .to_svg()
            }
        }

        impl From<$plot> for $crate::Panel {
            fn from(plot: $plot) -> Self {
                Self(std::sync::Arc::new(plot))
            }
        }
    };
}
pub(crate) use plot_methods;

/// Plots in a grid, filled row by row. If all have the same legend, it is drawn once.
///
/// ```
/// use lf_plot::{Bars, Figure, Histogram};
///
/// let svg = Figure::new(2)
///     .panel(Bars::new(["SIS", "APP"]).series("", [3.0, 8.0]).y_axis("Step time (µs)"))
///     .panel(Histogram::new(10).series("", [0.1, 0.2, 0.7]).x_axis("Weight"))
///     .to_svg()?;
/// assert!(svg.contains("APP") && svg.contains("Weight"));
/// # Ok::<(), lf_plot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    columns: usize,
    panel_size: [u32; 2],
    panels: Vec<Panel>,
}

impl Figure {
    /// An empty grid with up to `columns` panels in a row.
    pub fn new(columns: usize) -> Self {
        Self {
            title: String::new(),
            columns,
            panel_size: [420, 330],
            panels: Vec::new(),
        }
    }

    /// Sets the title above all panels.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Sets each panel's size in pixels, without its legend. The default is 420 by 330.
    #[must_use]
    pub fn panel_size(mut self, width: u32, height: u32) -> Self {
        self.panel_size = [width, height];
        self
    }

    /// Adds a plot.
    #[must_use]
    pub fn panel(mut self, plot: impl Into<Panel>) -> Self {
        self.panels.push(plot.into());
        self
    }

    /// Adds several plots.
    #[must_use]
    pub fn panels(mut self, plots: impl IntoIterator<Item: Into<Panel>>) -> Self {
        self.panels.extend(plots.into_iter().map(Into::into));
        self
    }

    /// Draws the figure.
    ///
    /// # Errors
    ///
    /// If there is no panel or no column, a panel is too small or too large, or a plot fails.
    pub fn to_svg(&self) -> Result<String, Error> {
        let columns = self.columns.min(self.panels.len());
        if columns == 0 {
            return Err(Error::Layout(
                "a figure needs at least one column and one panel",
            ));
        }
        let [width, height] = self.panel_size.map(f64::from);
        if !(240.0..=4000.0).contains(&width) || !(180.0..=4000.0).contains(&height) {
            return Err(Error::Layout(
                "a panel must be from 240 by 180 to 4000 by 4000 pixels",
            ));
        }

        let mut legends: Vec<Legend> = self.panels.iter().map(|panel| panel.0.legend()).collect();
        let mut shared = Legend::default();
        if legends.iter().all(|legend| *legend == legends[0]) {
            shared = legends[0].clone();
            legends.fill(Legend::default());
        }
        let tallest = |row: &[Legend]| row.iter().map(|l| l.height(width)).fold(0.0, f64::max);
        let rows: Vec<f64> = legends
            .chunks(columns)
            .map(|row| height + tallest(row))
            .collect();
        let page_width = columns as f64 * width;
        let mut top = if self.title.is_empty() { 0.0 } else { 30.0 };
        let footer = shared.height(page_width);

        let mut canvas = Canvas::new(page_width, top + rows.iter().sum::<f64>() + footer);
        let centre = [page_width / 2.0, 19.0];
        canvas.draw(|pen| pen.title(&self.title, centre, 16.5, page_width - 16.0));
        for ((panels, legends), row) in self
            .panels
            .chunks(columns)
            .zip(legends.chunks(columns))
            .zip(rows)
        {
            for (column, (panel, legend)) in panels.iter().zip(legends).enumerate() {
                let left = column as f64 * width;
                panel
                    .0
                    .draw(&mut canvas, Rect::new(left, top, width, height))?;
                legend.draw(
                    &mut canvas,
                    Rect::new(left, top + height, width, row - height),
                );
            }
            top += row;
        }
        shared.draw(&mut canvas, Rect::new(0.0, top, page_width, footer));
        canvas.finish()
    }
}
