//! How large each experiment is at each scale.

use clap::ValueEnum;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Scale {
    /// A few short scenes, to test the program. Its figures mean nothing
    Tiny,
    /// A first look
    Quick,
    /// Enough to decide most claims
    Standard,
    /// The paper's numbers of trajectories
    Paper,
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
    /// Scenes of one radar target, for each SNR.
    pub single: usize,
    /// Scenes of each number of targets, for cheap trackers.
    pub multi: usize,
    /// Scenes for the Y3 network below ten targets: with 100 particles, and with more.
    pub network: [usize; 2],
    /// The same at ten targets, where the paper makes its claims.
    pub network_at_ten: [usize; 2],
    /// Scenes in which one correction is recorded.
    pub watched: usize,
    pub ablation_seeds: u64,
    pub ablation_updates: u64,
    /// About how long each latency is measured for.
    pub timing_seconds: f64,
}

impl Settings {
    pub fn new(scale: Scale, seed: u64) -> Self {
        let at = |sizes: [usize; 4]| sizes[scale as usize];
        Self {
            scale,
            seed,
            radar_steps: at([4, 100, 100, 100]),
            synthetic: at([3, 60, 1000, 10_000]),
            unrolled: at([1, 1, 8, 100]),
            unrolled_epochs: at([1, 40, 200, 200]),
            unrolled_repeats: at([1, 1, 4, 100]),
            single: at([3, 30, 1000, 10_000]),
            multi: at([3, 12, 300, 10_000]),
            network: [at([2, 4, 60, 10_000]), at([2, 2, 16, 10_000])],
            network_at_ten: [at([2, 10, 300, 10_000]), at([2, 2, 60, 10_000])],
            watched: at([2, 20, 100, 10_000]),
            ablation_seeds: at([2, 2, 4, 8]) as u64,
            ablation_updates: at([1, 100, 3000, 10_000]) as u64,
            timing_seconds: [0.001, 0.02, 0.1, 1.0][scale as usize],
        }
    }
}
