use lf_simd::ops;

use crate::{Error, Flock, Forecast};

/// A place in a filter's step where a [`Correction`] can run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The particles stand at their predicted means, and their children are not yet drawn.
    /// In APP and TRAPP each sub-particle has its own weight here, from the first stage.
    Predicted,
    /// The new particles are drawn and weighed. APP has not yet updated its velocities.
    /// This is where the paper corrects.
    Weighted,
    /// The step is complete, and only the estimate remains to be taken.
    Updated,
    /// The flock is a copy, placed on the estimate's mean and covariance and measured from that
    /// mean as its [origin](Flock::origin). Only what is reported changes, so nothing feeds back.
    Reported,
}

/// What a correction may know besides the flock.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Context<'a> {
    /// The number of the frame, from 1.
    pub step: usize,
    /// The prediction and the likelihood's shape, if the correction asked for them.
    pub forecast: Option<&'a Forecast>,
    /// Whether the whole frame was missed, so that the flock is only a prediction.
    pub missed: bool,
    /// Whether the flock also reflects later frames, as it may at [`Stage::Reported`].
    pub smoothed: bool,
}

impl<'a> Context<'a> {
    /// The context at frame `step`.
    pub fn new(step: usize, forecast: Option<&'a Forecast>) -> Self {
        Self {
            step,
            forecast,
            missed: false,
            smoothed: false,
        }
    }
}

/// A change to a whole flock: `f_θ` in the paper's Algorithm 2. It knows nothing of the filter.
pub trait Correction: Send {
    /// Changes particles and log-weights in place. They come normalised, and need not stay so.
    fn correct(&mut self, flock: &mut Flock, context: &Context);

    /// Where in a step to run.
    fn stage(&self) -> Stage {
        Stage::Weighted
    }

    /// Whether it would do anything on frame `step`, counted from 1. If not, the filter may skip
    /// it, and all that it prepares for it.
    fn runs_on(&self, _step: usize) -> bool {
        true
    }

    /// Whether the filter should prepare a [`Forecast`].
    fn wants_forecast(&self) -> bool {
        false
    }

    /// The one state size that this correction works for, if it is not for any.
    fn state_size(&self) -> Option<usize> {
        None
    }
}

impl<C: Correction + ?Sized> Correction for Box<C> {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        (**self).correct(flock, context);
    }
    fn stage(&self) -> Stage {
        (**self).stage()
    }
    fn runs_on(&self, step: usize) -> bool {
        (**self).runs_on(step)
    }
    fn wants_forecast(&self) -> bool {
        (**self).wants_forecast()
    }
    fn state_size(&self) -> Option<usize> {
        (**self).state_size()
    }
}

/// A correction that runs on chosen steps only.
#[derive(Debug, Clone)]
pub struct OnSteps<C, F> {
    correction: C,
    chosen: F,
}

impl<C: Correction, F: Fn(usize) -> bool + Send> OnSteps<C, F> {
    /// Runs `correction` on the frames, numbered from 1, for which `chosen` is true.
    pub fn new(correction: C, chosen: F) -> Self {
        Self { correction, chosen }
    }
}

impl<C: Correction, F: Fn(usize) -> bool + Send> Correction for OnSteps<C, F> {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        if (self.chosen)(context.step) {
            self.correction.correct(flock, context);
        }
    }
    fn stage(&self) -> Stage {
        self.correction.stage()
    }
    fn runs_on(&self, step: usize) -> bool {
        (self.chosen)(step) && self.correction.runs_on(step)
    }
    fn wants_forecast(&self) -> bool {
        self.correction.wants_forecast()
    }
    fn state_size(&self) -> Option<usize> {
        self.correction.state_size()
    }
}

/// Applies a correction safely: one that is not finite is undone and counted.
///
/// The filters here use it, and so can a filter loop of your own.
pub struct Corrector {
    pub(crate) correction: Box<dyn Correction>,
    before: Flock,
    dropped: usize,
}

impl Corrector {
    /// Guards `correction`.
    pub fn new(correction: impl Correction + 'static) -> Self {
        Self {
            correction: Box::new(correction),
            before: Flock::default(),
            dropped: 0,
        }
    }

    /// Corrects a normalised `flock`, and normalises it again.
    pub fn apply(&mut self, flock: &mut Flock, context: &Context) -> Result<(), Error> {
        self.check(flock.state_size())?;
        self.before.copy_from(flock);
        self.correction.correct(flock, context);
        let shape = |flock: &Flock| {
            (
                flock.targets(),
                flock.state_size(),
                flock.particles(),
                flock.has_split_weights(),
            )
        };
        let fits = shape(flock) == shape(&self.before);
        // Normalising again would round the weights, and a correction that has faded out would
        // then still change which particles are drawn.
        if fits
            && flock.states.all() == self.before.states.all()
            && flock.log_weights.all() == self.before.log_weights.all()
        {
            return Ok(());
        }
        if !(fits && flock.normalise() && ops::all_finite(flock.states.all())) {
            flock.copy_from(&self.before);
            self.dropped += 1;
        }
        Ok(())
    }

    /// The number of corrections that were undone.
    pub fn dropped(&self) -> usize {
        self.dropped
    }

    pub(crate) fn check(&self, state_size: usize) -> Result<(), Error> {
        match self.correction.state_size() {
            Some(size) if size != state_size => Err(Error::Unfit(format!(
                "the correction is for a state of {size} components, but this state has {state_size}"
            ))),
            _ => Ok(()),
        }
    }
}
