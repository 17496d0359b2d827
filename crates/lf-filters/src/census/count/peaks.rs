//! Looking for targets in what the others leave unexplained.

use super::Count;
use crate::census::cases::UNNAMED;
use crate::census::field::{Field, PEAK_WIDTH};

/// A peak is tried if a newcomer there might have these log-odds.
const NOMINATED: f64 = -6.0;

impl Count {
    /// Tries a target at each peak of the residuals, the highest first. Gives the number added.
    pub(super) fn add_at_peaks(&mut self, field: &Field) -> usize {
        let lattice = &field.lattice;
        let least = (NOMINATED - self.newcomers - field.log_newcomer_area).max(1.0);
        self.find_loud_tiles(field);
        for &tile in &self.tiles {
            let (_, gain) = self.residuals.best_point(lattice, tile);
            self.peaks
                .extend((gain > least).then_some((gain.to_bits(), tile)));
        }
        let (mut added, room) = (
            0,
            field
                .most_targets
                .saturating_sub(self.cases.present().count()),
        );
        while let Some((before, tile)) = self.peaks.pop() {
            let (point, gain) = self.residuals.best_point(lattice, tile);
            if gain <= least || added == room {
                continue;
            }
            // Targets added since may have explained it.
            if gain.to_bits() < before {
                self.peaks.push((gain.to_bits(), tile));
                continue;
            }
            lattice.locate(tile, point, &mut self.peak);
            if self
                .nominate(field)
                .is_some_and(|case| self.try_adding(field, case))
            {
                added += 1;
                self.peaks.push((before, tile));
            }
        }
        added
    }

    fn find_loud_tiles(&mut self, field: &Field) {
        self.tiles.clear();
        for (residual, watch) in self.residuals.values.iter().zip(&field.lattice.watches) {
            // A missing reading is not quiet: the tile's other channels may have something to say.
            if !(watch.quiet[0]..=watch.quiet[1]).contains(residual) {
                self.tiles.extend(&watch.tiles);
            }
        }
        self.tiles.sort_unstable();
        self.tiles.dedup();
    }

    /// The likeliest cause of the peak: a doubtful target, or else a newcomer. `None` if that place
    /// has been tried.
    fn nominate(&mut self, field: &Field) -> Option<usize> {
        let (cases, lattice) = (&mut self.cases, &field.lattice);
        let mut best = (None, self.newcomers);
        for (case, entry) in cases
            .list
            .iter()
            .enumerate()
            .filter(|(_, case)| !case.present)
        {
            if !entry.nominated {
                let density = entry.prior_odds + field.log_density(&cases.priors, case, &self.peak);
                if density > best.1 {
                    best = (Some(case), density);
                }
            } else if lattice.separation(cases.state(case), &self.peak) < PEAK_WIDTH * PEAK_WIDTH {
                return None;
            }
        }
        let case = best.0.unwrap_or_else(|| {
            let odds = self.newcomers + field.log_newcomer_area;
            cases.add(UNNAMED, odds, &self.peak, &field.newcomer_covariance)
        });
        for axis in &lattice.axes {
            cases.fits.mean_mut(case)[axis.component] = self.peak[axis.component];
        }
        (cases.list[case].nominated, cases.list[case].dormant) = (true, false);
        Some(case)
    }
}
