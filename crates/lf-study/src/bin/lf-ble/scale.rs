//! How much work each `--scale` does.

use clap::ValueEnum;

use crate::path_loss::Settings;

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Scale {
    /// Seconds; only checks that everything runs
    Tiny,
    /// Under a minute
    Quick,
    /// A few minutes
    Standard,
    /// Four times the training, and a finer search
    Paper,
}

#[derive(Clone, Copy)]
pub struct Effort {
    pub updates: u64,
    /// Simulated walks to train on.
    pub walks: u64,
    sigmas: &'static [f64],
    noises: &'static [f64],
    /// Particles and seeds with which each setting is tried.
    pub search_particles: usize,
    pub search_seeds: u64,
    /// The particle counts that the best setting is then tried with.
    pub particles: &'static [usize],
}

impl Scale {
    pub fn effort(self) -> Effort {
        let standard = Effort {
            updates: 20_000,
            walks: 6_000,
            sigmas: &[0.025, 0.05, 0.1, 0.2, 0.4],
            noises: &[0.7, 1.0, 1.4, 2.0, 2.8],
            search_particles: 200,
            search_seeds: 2,
            particles: &[100, 300, 1_000, 5_000],
        };
        match self {
            Self::Tiny => Effort {
                updates: 400,
                walks: 100,
                sigmas: &[0.1],
                noises: &[1.0],
                search_particles: 30,
                search_seeds: 1,
                particles: &[30, 100],
            },
            Self::Quick => Effort {
                updates: 4_000,
                walks: 1_500,
                search_particles: 100,
                search_seeds: 1,
                particles: &[100, 1_000],
                ..standard
            },
            Self::Standard => standard,
            Self::Paper => Effort {
                updates: 80_000,
                search_particles: 1_000,
                search_seeds: 5,
                ..standard
            },
        }
    }
}

impl Effort {
    /// The settings to try.
    pub fn grid(&self) -> Vec<Settings> {
        let mut grid = Vec::new();
        for &sigma in self.sigmas {
            for &noise in self.noises {
                for correlated in [false, true] {
                    grid.extend([None, Some(4.0)].map(|dof| Settings {
                        sigma,
                        noise,
                        correlated,
                        dof,
                    }));
                }
            }
        }
        grid
    }
}
