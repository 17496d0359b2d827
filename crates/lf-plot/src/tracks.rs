use crate::canvas::{Canvas, Point, Rect};
use crate::figure::{Plot, plot_methods};
use crate::frame::Axes;
use crate::legend::{Key, Legend};
use crate::style::{GREY, INK, Look, Marker};
use crate::{Chart, Error, Series};

/// True and estimated tracks in the plane, with one unit as long on both axes.
///
/// True tracks are broad and pale, with a ring at the start. With one tracker and several targets,
/// colour tells the targets apart; otherwise it tells the trackers apart.
///
/// ```
/// let svg = lf_plot::Tracks::new()
///     .truth([[[0.0, 0.0], [1.0, 1.0], [2.0, 1.5]]])
///     .estimates("APP", [[[0.1, 0.0], [0.9, 1.2], [2.1, 1.4]]])
///     .sensors([[0.0, 2.0], [2.0, 0.0]])
///     .to_svg()?;
/// assert!(svg.contains("Truth") && svg.contains("APP"));
/// # Ok::<(), lf_plot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tracks {
    axes: Axes,
    truth: Vec<Vec<Point>>,
    trackers: Vec<(String, Vec<Vec<Point>>)>,
    sensors: Vec<Point>,
}

plot_methods!(Tracks);

impl Default for Tracks {
    fn default() -> Self {
        Self::new()
    }
}

impl Tracks {
    /// An empty plot with axes labelled `x` and `y`.
    pub fn new() -> Self {
        let axes = Axes {
            x: "x".into(),
            y: "y".into(),
            equal: true,
            ..Axes::default()
        };
        Self {
            axes,
            truth: Vec::new(),
            trackers: Vec::new(),
            sensors: Vec::new(),
        }
    }

    /// Adds true tracks: for each target, its `[x, y]` at each step.
    #[must_use]
    pub fn truth(mut self, tracks: impl IntoIterator<Item: IntoIterator<Item = [f64; 2]>>) -> Self {
        self.truth.extend(tracks.into_iter().map(Vec::from_iter));
        self
    }

    /// Adds one tracker's tracks, with the targets in the order of the truth.
    #[must_use]
    pub fn estimates(
        mut self,
        label: impl Into<String>,
        tracks: impl IntoIterator<Item: IntoIterator<Item = [f64; 2]>>,
    ) -> Self {
        self.trackers.push((
            label.into(),
            tracks.into_iter().map(Vec::from_iter).collect(),
        ));
        self
    }

    /// Marks the positions of sensors.
    #[must_use]
    pub fn sensors(mut self, positions: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.sensors.extend(positions);
        self
    }

    fn coloured_by_target(&self) -> bool {
        match &self.trackers[..] {
            [] => self.truth.len() > 1,
            [(_, tracks)] => tracks.len().max(self.truth.len()) > 1,
            _ => false,
        }
    }

    /// The look of a part of the plot, for one target or else for the legend.
    fn look(&self, part: Part, target: Option<usize>) -> Look {
        let plain = Look {
            width: 0.0,
            radius: 0.0,
            ..Look::nth(0)
        };
        let look = match part {
            Part::Sensor => {
                return Look {
                    colour: GREY,
                    marker: Marker::Cross,
                    radius: 2.2,
                    ..plain
                };
            }
            Part::Truth => Look {
                colour: INK,
                width: 4.5,
                opacity: 0.3,
                ..plain
            },
            Part::Start => Look {
                colour: INK,
                radius: 4.0,
                hollow: true,
                ..plain
            },
            Part::Tracker(index) => Look {
                width: 1.3,
                radius: 0.0,
                ..Look::nth(index)
            },
        };
        if !self.coloured_by_target() {
            return look;
        }
        Look {
            colour: target.map_or(INK, |target| Look::nth(target).colour),
            ..look
        }
    }
}

#[derive(Clone, Copy)]
enum Part {
    Sensor,
    Truth,
    Start,
    Tracker(usize),
}

impl Plot for Tracks {
    fn legend(&self) -> Legend {
        let mut parts = Vec::new();
        if !self.truth.is_empty() {
            parts.extend([("Truth", Part::Truth), ("Start", Part::Start)]);
        }
        let trackers = self.trackers.iter().enumerate();
        parts.extend(trackers.map(|(index, (label, _))| (&**label, Part::Tracker(index))));
        if !self.sensors.is_empty() {
            parts.push(("Sensors", Part::Sensor));
        }
        parts
            .into_iter()
            .map(|(label, part)| (label, Key::Look(self.look(part, None))))
            .collect()
    }

    fn draw(&self, canvas: &mut Canvas, panel: Rect) -> Result<(), Error> {
        let mut layers = vec![(
            Series::scatter("", self.sensors.clone()),
            self.look(Part::Sensor, None),
        )];
        let trackers = self.trackers.iter().enumerate();
        let trackers = trackers.map(|(index, (_, tracks))| (Part::Tracker(index), tracks));
        for (part, tracks) in [(Part::Truth, &self.truth)].into_iter().chain(trackers) {
            for (target, track) in tracks.iter().enumerate() {
                layers.push((
                    Series::line("", track.clone()),
                    self.look(part, Some(target)),
                ));
            }
        }
        for (target, track) in self.truth.iter().enumerate() {
            let start = track
                .iter()
                .copied()
                .find(|point| point.iter().all(|v| v.is_finite()));
            layers.push((
                Series::scatter("", start),
                self.look(Part::Start, Some(target)),
            ));
        }
        Chart::from_layers(self.axes.clone(), layers).draw(canvas, panel)
    }
}
