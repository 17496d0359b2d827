use crate::canvas::{Canvas, Rect};
use crate::figure::{Plot, plot_methods};
use crate::frame::{Axes, Frame};
use crate::legend::{Key, Legend};
use crate::style::Look;
use crate::{Error, Series};

/// A line or scatter chart. Up to twelve series each get a marker of their own.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    axes: Axes,
    layers: Vec<(Series, Look)>,
}

plot_methods!(Chart);

impl Chart {
    /// An empty chart.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a series, above those before it.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        let look = series.look(self.layers.len());
        self.layers.push((series, look));
        self
    }

    /// Makes one unit as long on both axes.
    #[must_use]
    pub fn equal_scale(mut self) -> Self {
        self.axes.equal = true;
        self
    }

    pub(crate) fn from_layers(axes: Axes, layers: Vec<(Series, Look)>) -> Self {
        Self { axes, layers }
    }
}

impl Plot for Chart {
    fn legend(&self) -> Legend {
        self.layers
            .iter()
            .map(|(series, look)| (&*series.label, Key::Look(*look)))
            .collect()
    }

    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error> {
        let Axes {
            x: x_axis,
            y: y_axis,
            ..
        } = &self.axes;
        let (mut xs, mut ys) = (Vec::new(), Vec::new());
        for (
            Series {
                label,
                points,
                errors,
                ..
            },
            _,
        ) in &self.layers
        {
            if let Some(errors) = errors {
                Error::check_length(label, "errors", points.len(), errors.len())?;
            }
            for (index, &[x, y]) in points.iter().enumerate() {
                if x_axis.admits(x) && y_axis.admits(y) {
                    xs.push(x);
                    ys.push(y);
                    let error = errors
                        .as_ref()
                        .map(|errors| errors[index])
                        .filter(|&e| e > 0.0);
                    ys.extend(error.into_iter().flat_map(|error| [y - error, y + error]));
                }
            }
        }
        let frame = Frame::new(
            &self.axes,
            panel,
            x_axis.fit(xs, 0.04)?,
            y_axis.fit(ys, 0.05)?,
        );
        frame.draw(canvas, true, |canvas| {
            for (series, look) in &self.layers {
                series.draw(canvas, &frame, *look);
            }
        });
        Ok(())
    }
}
