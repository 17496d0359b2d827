use std::fmt;
use std::str::FromStr;

use crate::Error;

/// How a [`ParticleFilter`](crate::ParticleFilter) draws and weighs its particles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Draws from the motion model (Gordon, Salmond and Smith, 1993).
    Bootstrap,
    /// Sequential importance sampling with the optimal Gaussian proposal (Doucet, Godsill and
    /// Andrieu, 2000). A sensor that is not linear is linearised for the proposal only.
    Sis,
    /// The auxiliary parallel partition filter (Úbeda-Medina, García-Fernández and Grajal, 2017),
    /// which resamples each target on its own.
    App,
    /// APP as the Learning Flock paper ran it, with too little noise in its draw. It is here to
    /// reproduce the paper.
    AppPublished,
    /// APP with target resampling: each target is resampled once more after the draw.
    Trapp,
    /// Moves near targets together, which keeps the correlation that resampling destroys, and
    /// refits them as a Gaussian at each step (after Kotecha and Djurić, 2003). It needs at least
    /// two particles per state component, and cannot hold a posterior with several peaks.
    Joint,
}

impl Method {
    /// Every method.
    pub const ALL: &[Method] = &[
        Self::Bootstrap,
        Self::Sis,
        Self::App,
        Self::AppPublished,
        Self::Trapp,
        Self::Joint,
    ];

    /// The name used on the command line and in weights files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bootstrap => "bootstrap",
            Self::Sis => "sis",
            Self::App => "app",
            Self::AppPublished => "app-published",
            Self::Trapp => "trapp",
            Self::Joint => "joint",
        }
    }

    /// The fewest particles that the method works with, for a state of `state_size` components.
    pub fn fewest_particles(self, state_size: usize) -> usize {
        if self == Self::Joint {
            2 * state_size
        } else {
            1
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
                Error::Unfit(format!(
                    "no particle filter is called `{name}`; there are {}",
                    names.join(", ")
                ))
            })
    }
}
