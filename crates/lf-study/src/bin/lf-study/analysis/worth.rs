//! How many plain particles a flock is worth.

use lf_filters::Method;

use crate::contender::Contender;
use crate::findings::table::{Row, Table, row};
use crate::results::Results;
use crate::statistics::{RISK, Worth};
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

    /// The count that matches `tracker`, with every gap moved by `shift` times its 95% margin.
    pub fn matching(
        self,
        results: &Results,
        world: World,
        tracker: Contender,
        shift: f64,
    ) -> Worth {
        let gaps = self.rungs().map(|rung| {
            let gap = results.compare(world, tracker, rung).gap;
            (
                rung.particles,
                gap.value
                    + if shift == 0.0 {
                        0.0
                    } else {
                        shift * gap.margin(RISK)
                    },
            )
        });
        Worth::of(&Vec::from_iter(gaps))
    }

    pub fn row(self, results: &Results, world: World, tracker: Contender) -> Row {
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

    /// A table for each view of [`Results::on_equal_scenes`].
    pub fn tables(self, results: &Results, worlds: &[World], trackers: &[Contender]) -> Vec<Table> {
        let caption = "The plain particles that give the same OSPA. Low and high move every \
                       difference to one end of its 95% interval.";
        let views = ["worth", "worth-few"]
            .into_iter()
            .zip(results.on_equal_scenes());
        let tables = views.map(|(name, view)| {
            let all = worlds
                .iter()
                .flat_map(|world| trackers.iter().map(move |own| (*world, *own)));
            let ran = all.filter(|(world, own)| view.common(*world, &[*own]) > 0);
            Table::new(
                name,
                caption,
                ran.map(|(world, own)| self.row(&view, world, own)),
            )
        });
        tables.collect()
    }
}
