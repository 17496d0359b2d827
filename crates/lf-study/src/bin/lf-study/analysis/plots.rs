//! Plots that several experiments share.

use anyhow::Result;
use lf_plot::{Axis, Chart, Figure, Series, Tracks};

use crate::contender::Contender;
use crate::findings::Plot;
use crate::results::{Metric, Results};
use crate::statistics::{Comparison, Measured};
use crate::study::Study;
use crate::world::World;

/// A line through measured values, with their error bars.
pub fn line(label: String, points: impl IntoIterator<Item = (f64, Measured)>) -> Series {
    let points = Vec::from_iter(points);
    Series::line(label, points.iter().map(|(x, y)| [*x, y.value]))
        .errors(points.iter().map(|(_, y)| y.stderr))
}

/// Worlds that differ in one number, which is the horizontal axis of a chart.
pub struct Sweep<'a> {
    pub results: &'a Results,
    pub worlds: &'a [World],
    pub label: &'a str,
    pub x: fn(&World) -> f64,
}

impl Sweep<'_> {
    /// A line for each of `contenders`, on the scenes that all of them tracked.
    pub fn chart(&self, contenders: &[Contender], metric: Metric) -> Chart {
        self.lines(contenders, |world, own| {
            let scenes = self.results.common(world, contenders);
            self.results.mean(world, own, metric, scenes)
        })
    }

    /// The same as percentages above `reference`, with the errors of paired differences.
    pub fn excess(&self, contenders: &[Contender], reference: Contender, metric: Metric) -> Chart {
        let chart = self.lines(contenders, |world, own| {
            let scenes = self.results.common(world, contenders);
            let values = |own| {
                self.results
                    .values(world, own, metric)
                    .into_iter()
                    .take(scenes)
            };
            let comparison = Comparison::paired(values(reference).zip(values(own)));
            comparison.gap.times(100.0 / comparison.a)
        });
        chart.y_axis(format!("Error above {} (%)", reference.label()))
    }

    fn lines(
        &self,
        contenders: &[Contender],
        value: impl Fn(World, Contender) -> Measured,
    ) -> Chart {
        let axis = Axis::new(self.label).ticks(self.worlds.iter().map(self.x));
        contenders
            .iter()
            .fold(Chart::new().x_axis(axis), |chart, &own| {
                let points = self
                    .worlds
                    .iter()
                    .map(|world| ((self.x)(world), value(*world, own)));
                chart.series(line(own.label(), points))
            })
    }
}

/// The first scene of `world`, as each of `contenders` tracked it.
pub fn sample(study: &Study, world: World, contenders: [Contender; 2]) -> Result<Plot> {
    let scenes = world.scenes()?;
    let mut figure = Figure::new(2).panel_size(500, 470);
    for contender in contenders {
        let tracker = contender.tracker(&world, study.library)?;
        let trace = scenes.trace(&tracker, 0)?;
        figure = figure.panel(
            Tracks::new()
                .title(format!(
                    "{}: OSPA {:.2} m",
                    contender.label(),
                    trace.score.ospa
                ))
                .x_axis("x (m)")
                .y_axis("y (m)")
                .truth(trace.truth.tracks())
                .estimates("Estimate", trace.estimates.tracks()),
        );
    }
    let caption = format!(
        "The first scene at SNR {}, without and with the flock.",
        world.snr
    );
    Ok(Plot::new("sample", caption, figure.to_svg()?))
}
