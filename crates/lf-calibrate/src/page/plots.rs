//! The report's plots, and the samples that a calibration keeps for them.

use lf_plot::{Axis, Chart, Figure, HeatMap, Series};

use crate::Calibration;
use crate::choice::Choice;
use crate::choice::review::{Trail, Trails};
use crate::error::Result;
use crate::fit::misses::Misses;
use crate::fit::statistics::quantile;
use crate::map::Grid;
use crate::settings::Settings;

/// Limits that keep the page small and quick.
const MOST_SENSORS: usize = 12;
const MOST_RUNS: usize = 6;
const MOST_POINTS: usize = 400;

#[derive(Debug, Clone)]
pub(crate) struct Exhibits {
    /// Held-out tracks, before and after.
    trails: [Vec<Trails>; 2],
    /// The sensors that are shown, with a sample of their residuals before and after.
    residuals: Vec<(usize, [Vec<[f64; 2]>; 2])>,
    grid: Option<Grid>,
    visited: Vec<[f64; 2]>,
}

pub(super) struct Section {
    pub title: &'static str,
    pub caption: String,
    pub svg: String,
}

fn thinned<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(most).max(1))
}

impl Exhibits {
    pub fn new(
        choice: &Choice,
        settings: &Settings,
        before: Vec<Trails>,
        after: Vec<Trails>,
    ) -> Self {
        let first = choice.found.fit.as_ref().map(|fit| &*fit.first_misses);
        let last = choice
            .kept
            .leftover
            .as_ref()
            .map(|own| &own.misses)
            .or(first);
        let sample = |misses: Option<&Misses>, channel: usize| {
            let own = misses.map_or(&[][..], |misses| &misses.sensors[channel]);
            let point =
                |index: &usize| [100.0 * *index as f64 / own.len() as f64, own[*index].value];
            Vec::from_iter(thinned(&Vec::from_iter(0..own.len()), MOST_POINTS).map(point))
        };
        let heard = (0..settings.sensors.len())
            .filter(|c| last.is_some_and(|own| !own.sensors[*c].is_empty()));
        let shown = |channel: &usize| {
            (
                *channel,
                [first, last].map(|misses| sample(misses, *channel)),
            )
        };
        let spots = last.map_or(&[][..], |misses| &misses.spots);
        Self {
            trails: [before, after],
            residuals: thinned(&Vec::from_iter(heard), MOST_SENSORS)
                .map(shown)
                .collect(),
            grid: settings.grid().cloned(),
            visited: thinned(spots, MOST_POINTS / 2)
                .map(|spot| spot.place)
                .collect(),
        }
    }

    pub(super) fn sections(&self, calibration: &Calibration) -> Result<Vec<Section>> {
        let (shown, all) = (self.residuals.len(), calibration.sensors.len());
        let some = if shown < all {
            format!(" {shown} of the {all} sensors are shown.")
        } else {
            String::new()
        };
        let mut sections = vec![Section {
            title: "Tracks",
            caption: "Each part of a run is tracked by a calibration that was fitted without it."
                .into(),
            svg: self.tracks(calibration).to_svg()?,
        }];
        if shown > 0 {
            sections.push(Section {
                title: "Residuals",
                caption: format!(
                    "Readings less what was expected of them, run after run. After calibration they \
                     should form an even band round zero.{some}"
                ),
                svg: self.residuals(calibration).to_svg()?,
            });
        }
        if let Some(maps) = self.maps(calibration) {
            sections.push(Section {
                title: "Maps",
                caption: format!(
                    "What each sensor reads beyond its formula. A map knows only the places that \
                     were visited, and fades away from them.{some}"
                ),
                svg: maps.to_svg()?,
            });
        }
        Ok(sections)
    }

    fn tracks(&self, calibration: &Calibration) -> Figure {
        let runs = self
            .trails
            .each_ref()
            .map(|all| Vec::from_iter(all.chunk_by(|a, b| a.run == b.run)));
        let sensors = calibration.scenario.model().sensor().locations();
        let is_flat = calibration.scenario.model().positions().len() < 2;
        let line = |label: &str, stretches: &[Trails], pick: fn(&Trails) -> &Vec<Trail>| {
            let mut points = Vec::new();
            for trail in stretches.iter().flat_map(pick) {
                let point = |(time, [x, y, _]): &(f64, [f64; 3])| {
                    if is_flat { [*time, *x] } else { [*x, *y] }
                };
                points.extend(thinned(trail, MOST_POINTS).map(point));
                points.push([f64::NAN; 2]);
            }
            (!points.is_empty()).then(|| Series::curve(label, points))
        };
        let panel = |(before, after): &(&&[Trails], &&[Trails])| {
            let series = [
                line("Before", before, |own| &own.filtered).map(|own| own.style(1)),
                line("After", after, |own| &own.filtered).map(|own| own.style(0)),
                line("Truth", after, |own| &own.truth).map(|own| own.style(6)),
                (!sensors.is_empty()).then(|| Series::scatter("Sensors", sensors.clone()).style(2)),
            ];
            let chart = Chart::new().title(&after[0].run);
            let chart = if is_flat {
                chart.x_axis("Time").y_axis("x")
            } else {
                chart.x_axis("x").y_axis("y").equal_scale()
            };
            series.into_iter().flatten().fold(chart, Chart::series)
        };
        let pairs = Vec::from_iter(runs[0].iter().zip(&runs[1]));
        let (columns, size) = if pairs.len() == 1 {
            (1, [900, 600])
        } else {
            (2, [620, 460])
        };
        // From the front, since names that alternate would fall in step with a stride.
        Figure::new(columns)
            .panel_size(size[0], size[1])
            .panels(pairs.iter().take(MOST_RUNS).map(panel))
    }

    fn residuals(&self, calibration: &Calibration) -> Figure {
        let panel = |(channel, [before, after]): &(usize, [Vec<[f64; 2]>; 2])| {
            let values = || before.iter().chain(after).map(|point| point[1]);
            let [low, high] = [0.01, 0.99].map(|level| quantile(values(), level).unwrap_or(0.0));
            let margin = 0.15 * (high - low).max(1e-9);
            let dots = |label, points: &Vec<_>, style| {
                Series::scatter(label, points.clone())
                    .style(style)
                    .marker_radius(1.3)
            };
            Chart::new()
                .title(&calibration.sensors[*channel].name)
                .x_axis("Share of its readings (%)")
                .y_axis(Axis::new("Residual").range(low - margin, high + margin))
                .series(dots("Before", before, 1))
                .series(dots("After", after, 0))
        };
        Figure::new(3)
            .panel_size(420, 260)
            .panels(self.residuals.iter().map(panel))
    }

    fn maps(&self, calibration: &Calibration) -> Option<Figure> {
        let grid = self.grid.as_ref()?;
        let [x, y] = [0, 1].map(|axis| {
            let [low, high] = grid.area[axis];
            let half = 0.5 * (high - low) / (grid.shape[axis] - 1) as f64;
            low - half..high + half
        });
        let panel = |channel: usize| {
            HeatMap::new(
                grid.values[channel].clone(),
                grid.shape[0],
                x.clone(),
                y.clone(),
            )
            .title(&calibration.sensors[channel].name)
            .x_axis("x")
            .y_axis("y")
            .colour_bar("Residual")
            .equal_scale()
            .points("Visited", self.visited.clone())
        };
        let channels = self.residuals.iter().map(|(channel, _)| *channel);
        let panels = Vec::from_iter(channels.filter(|c| !grid.values[*c].is_empty()).map(panel));
        (!panels.is_empty()).then(|| Figure::new(3).panels(panels))
    }
}
