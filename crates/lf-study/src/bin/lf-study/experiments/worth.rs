//! How many plain particles a flock is worth.

use lf_filters::Method;

use crate::contender::Contender;
use crate::report::{Cell, Table, row};
use crate::results::Results;
use crate::statistics::Worth;
use crate::world::World;

/// A plain filter at rising particle counts.
#[derive(Clone, Copy)]
pub struct Ladder {
    pub method: Method,
    pub counts: &'static [usize],
}

impl Ladder {
    pub fn rungs(self) -> impl Iterator<Item = Contender> {
        self.counts
            .iter()
            .map(move |count| Contender::plain(self.method, *count))
    }

    /// The count that matches `tracker`, with every gap moved by `shift` standard errors.
    pub fn matching(
        self,
        results: &Results,
        world: World,
        tracker: Contender,
        shift: f64,
    ) -> Worth {
        let gaps = self.rungs().map(|rung| {
            let gap = results.compare(world, tracker, rung).gap;
            (rung.particles, gap.value + shift * gap.stderr)
        });
        Worth::of(&Vec::from_iter(gaps))
    }

    pub fn row(self, results: &Results, world: World, tracker: Contender) -> Vec<(String, Cell)> {
        let worth = |shift| self.matching(results, world, tracker, shift).to_string();
        row! {
            "tracker" => tracker.label(),
            "setting" => world.label(),
            "snr" => world.snr.to_string(),
            "scenes" => results.common(world, &[tracker]),
            "plain_filter" => self.method.name(),
            "matching_particles" => worth(0.0),
            "low" => worth(-1.0),
            "high" => worth(1.0),
        }
    }

    pub fn table(self, results: &Results, worlds: &[World], trackers: &[Contender]) -> Table {
        let rows = trackers.iter().flat_map(|tracker| {
            worlds
                .iter()
                .map(move |world| self.row(results, *world, *tracker))
        });
        let caption = "The plain particles that give the same OSPA. Low and high move every \
                       difference by one standard error.";
        Table::new("worth", caption, rows)
    }
}
