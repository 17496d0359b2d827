use plotters::style::Color;

use crate::Error;
use crate::axis::Scale;
use crate::canvas::{Canvas, Rect};
use crate::figure::{Plot, plot_methods};
use crate::frame::{Axes, Frame};
use crate::legend::{Key, Legend};
use crate::style::Look;

/// Overlaid histograms on common bins.
///
/// The bins divide the range of the x axis evenly, in the logarithm if the axis is logarithmic.
#[derive(Clone, Debug)]
pub struct Histogram {
    axes: Axes,
    bins: usize,
    series: Vec<(String, Vec<f64>)>,
}

plot_methods!(Histogram);

impl Histogram {
    /// An empty histogram of 1 to 1000 bins, with its y axis labelled `Count`.
    pub fn new(bins: usize) -> Self {
        Self {
            axes: Axes {
                y: "Count".into(),
                ..Axes::default()
            },
            bins,
            series: Vec::new(),
        }
    }

    /// Adds samples to count. An empty label makes no legend entry.
    #[must_use]
    pub fn series(
        mut self,
        label: impl Into<String>,
        samples: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.series
            .push((label.into(), samples.into_iter().collect()));
        self
    }

    fn count(&self, samples: &[f64], x: &Scale) -> Vec<f64> {
        let mut counts = vec![0.0; self.bins];
        let fractions = samples.iter().map(|&sample| x.fraction(sample));
        for fraction in fractions.filter(|fraction| (0.0..=1.0).contains(fraction)) {
            counts[((fraction * self.bins as f64) as usize).min(self.bins - 1)] += 1.0;
        }
        counts
    }
}

fn look(index: usize) -> Look {
    Look {
        radius: 0.0,
        ..Look::nth(index)
    }
}

impl Plot for Histogram {
    fn legend(&self) -> Legend {
        self.series
            .iter()
            .enumerate()
            .map(|(i, (label, _))| (&**label, Key::Look(look(i))))
            .collect()
    }

    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error> {
        if !(1..=1000).contains(&self.bins) {
            return Err(Error::Layout("a histogram needs from 1 to 1000 bins"));
        }
        let x = self
            .axes
            .x
            .fit(self.series.iter().flat_map(|(_, s)| s).copied(), 0.0)?;
        let counts: Vec<_> = self
            .series
            .iter()
            .map(|(_, samples)| self.count(samples, &x))
            .collect();
        let frame = Frame::new(
            &self.axes,
            panel,
            x,
            self.axes.y.fit_bars(&counts.concat())?,
        );
        let area = frame.area;
        let edge = |bin: usize| area.left + area.width() * bin as f64 / self.bins as f64;
        // On a log axis, a count of zero lies just below the frame.
        let height = |count: f64| frame.pixel_y(count).min(area.bottom + 5.0);
        frame.draw(canvas, true, |canvas| {
            for (index, counts) in counts.iter().enumerate() {
                let mut outline = vec![[area.left, height(0.0)]];
                for (bin, &count) in counts.iter().enumerate() {
                    outline.extend([[edge(bin), height(count)], [edge(bin + 1), height(count)]]);
                }
                outline.push([area.right, height(0.0)]);
                let look = look(index);
                canvas.layer(area, look.dash, |pen| {
                    pen.polygon(&outline, look.colour.mix(0.25));
                    look.draw_line(pen, &outline);
                });
            }
        });
        Ok(())
    }
}
