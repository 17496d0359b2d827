//! How large each experiment is at each scale.

use clap::ValueEnum;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Scale {
    /// A few short scenes, to test the program. Its figures mean nothing
    Tiny,
    /// A first look
    Quick,
    /// What two cores can decide in about half an hour
    Standard,
    /// The paper's numbers of trajectories
    Paper,
}

/// Numbers of scenes: `many` for most trackers, and the first `few` of those for the slowest.
#[derive(Clone, Copy)]
pub struct Scenes {
    pub many: usize,
    pub few: usize,
}

pub struct Settings {
    pub scale: Scale,
    pub seed: u64,
    pub radar_steps: usize,
    /// Scenes for each synthetic setting and SNR.
    pub synthetic: usize,
    /// How many of them UrPF is trained on.
    pub unrolled: usize,
    pub unrolled_epochs: usize,
    /// How often a trained UrPF tracks its scene.
    pub unrolled_repeats: usize,
    /// Scenes of Y1 and Y2 for each SNR. The network gets few from 300 particles up.
    pub calibrated: Scenes,
    pub mismatched: Scenes,
    /// Scenes of each number of targets below ten. The network gets few above 100 particles.
    pub multi: Scenes,
    /// The same at ten targets, where the paper makes its claims.
    pub ten: Scenes,
    /// Scenes times targets, for each case of `y3` far from its training.
    pub range_tracks: usize,
    /// Scenes of one target for the default tracker and its rivals.
    pub headline: usize,
    /// Scenes for accuracy against time, with one target and with ten.
    pub frontier: [usize; 2],
    /// Scenes in which one correction is recorded: of X3, and of the radar.
    pub watched: [usize; 2],
    pub ablation_seeds: u64,
    pub ablation_updates: u64,
    /// About how long each latency is measured for.
    pub timing_seconds: f64,
}

impl Settings {
    pub fn new(scale: Scale, seed: u64) -> Self {
        let at = |sizes: [usize; 4]| sizes[scale as usize];
        let scenes = |many, few| Scenes {
            many: at(many),
            few: at(few),
        };
        Self {
            scale,
            seed,
            radar_steps: at([4, 100, 100, 100]),
            synthetic: at([3, 60, 1000, 10_000]),
            unrolled: at([1, 1, 8, 100]),
            unrolled_epochs: at([1, 40, 200, 200]),
            unrolled_repeats: at([1, 1, 4, 100]),
            calibrated: scenes([3, 20, 500, 10_000], [3, 6, 200, 10_000]),
            mismatched: scenes([3, 20, 300, 10_000], [3, 6, 60, 10_000]),
            multi: scenes([3, 4, 40, 10_000], [2, 2, 6, 10_000]),
            ten: scenes([3, 6, 300, 10_000], [2, 2, 16, 10_000]),
            range_tracks: at([4, 8, 120, 100_000]),
            headline: at([3, 20, 1000, 10_000]),
            frontier: [at([3, 20, 500, 10_000]), at([3, 6, 100, 10_000])],
            watched: [at([2, 100, 1000, 10_000]), at([2, 20, 100, 10_000])],
            ablation_seeds: at([2, 2, 4, 8]) as u64,
            ablation_updates: at([1, 100, 1000, 10_000]) as u64,
            timing_seconds: [0.001, 0.02, 0.3, 1.0][scale as usize],
        }
    }
}
