use std::fmt;
use std::str::FromStr;

use lf_filters::Method;

use crate::Error;

/// Any of the built-in filters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FilterKind {
    /// A particle filter, which can take a flock.
    Particle(Method),
    /// The extended Kalman filter on the joint state.
    Ekf,
    /// The exact Kalman filter, for linear models.
    Kalman,
}

impl FilterKind {
    /// Every filter.
    pub fn all() -> impl Iterator<Item = Self> {
        let particle = Method::ALL.iter().copied().map(Self::Particle);
        particle.chain([Self::Ekf, Self::Kalman])
    }

    /// The name used on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Particle(method) => method.name(),
            Self::Ekf => "ekf",
            Self::Kalman => "kalman",
        }
    }

    /// The method, if this is a particle filter.
    pub fn method(self) -> Option<Method> {
        match self {
            Self::Particle(method) => Some(method),
            Self::Ekf | Self::Kalman => None,
        }
    }

    /// The method, for a filter that is about to be given a flock.
    pub(crate) fn method_for_flock(self) -> Result<Method, Error> {
        self.method()
            .ok_or_else(|| Error::Request(format!("{self} has no particles, so it takes no flock")))
    }
}

impl From<Method> for FilterKind {
    fn from(method: Method) -> Self {
        Self::Particle(method)
    }
}

impl fmt::Display for FilterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for FilterKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all().find(|kind| kind.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(Self::name).collect();
            let names = names.join(", ");
            Error::Request(format!("no filter is called `{name}`; there are {names}"))
        })
    }
}
