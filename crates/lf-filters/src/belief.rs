/// What is believed of each target at one time: a mean and a covariance, under a label.
///
/// Every filter can give one, and it is all that smoothing and reporting need. Methods that take a
/// target, counted from 0, panic if there is no such one.
#[derive(Debug, Default, PartialEq)]
pub struct Belief {
    state_size: usize,
    members: Vec<Member>,
    means: Vec<f64>,
    covariances: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Member {
    label: u64,
    existence: f64,
    fresh: bool,
}

impl Belief {
    /// No targets yet, for states of `state_size` components.
    pub fn new(state_size: usize) -> Self {
        Self {
            state_size,
            ..Self::default()
        }
    }

    /// Forgets every target, and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.members.clear();
        self.means.clear();
        self.covariances.clear();
    }

    /// Adds a target. Panics unless `mean` has `d` values and `covariance` has `d²`.
    #[inline]
    pub fn push(&mut self, label: u64, existence: f64, mean: &[f64], covariance: &[f64]) {
        let size = self.state_size;
        assert!(
            mean.len() == size && covariance.len() == size * size,
            "the mean or the covariance is for another state size"
        );
        self.members.push(Member {
            label,
            existence,
            fresh: false,
        });
        self.means.extend_from_slice(mean);
        self.covariances.extend_from_slice(covariance);
    }

    /// The number of components in one target's state, `d`.
    #[inline]
    pub fn state_size(&self) -> usize {
        self.state_size
    }

    /// The number of targets.
    #[inline]
    pub fn targets(&self) -> usize {
        self.members.len()
    }

    /// The label that a target keeps for life.
    #[inline]
    pub fn label(&self, target: usize) -> u64 {
        self.members[target].label
    }

    /// The probability that a target exists. It is 1 where the targets are known.
    #[inline]
    pub fn existence(&self, target: usize) -> f64 {
        self.members[target].existence
    }

    /// Whether a target was found anew, so that it does not follow from the belief before.
    #[inline]
    pub fn is_fresh(&self, target: usize) -> bool {
        self.members[target].fresh
    }

    /// Sets what [`is_fresh`](Self::is_fresh) says.
    #[inline]
    pub fn set_fresh(&mut self, target: usize, fresh: bool) {
        self.members[target].fresh = fresh;
    }

    /// A target's mean state.
    #[inline]
    pub fn mean(&self, target: usize) -> &[f64] {
        &self.means[target * self.state_size..][..self.state_size]
    }

    /// A target's mean state.
    #[inline]
    pub fn mean_mut(&mut self, target: usize) -> &mut [f64] {
        self.moments_mut(target).0
    }

    /// A target's covariance, row after row.
    #[inline]
    pub fn covariance(&self, target: usize) -> &[f64] {
        let area = self.state_size * self.state_size;
        &self.covariances[target * area..][..area]
    }

    /// A target's covariance, row after row.
    #[inline]
    pub fn covariance_mut(&mut self, target: usize) -> &mut [f64] {
        self.moments_mut(target).1
    }

    /// A target's mean and covariance.
    #[inline]
    pub fn moments_mut(&mut self, target: usize) -> (&mut [f64], &mut [f64]) {
        let (size, area) = (self.state_size, self.state_size * self.state_size);
        (
            &mut self.means[target * size..][..size],
            &mut self.covariances[target * area..][..area],
        )
    }

    /// Every mean, target after target.
    #[inline]
    pub fn states(&self) -> &[f64] {
        &self.means
    }

    /// Every component's standard deviation, in the order of [`states`](Self::states).
    #[inline]
    pub fn std(&self) -> impl Iterator<Item = f64> {
        let size = self.state_size;
        (0..self.targets()).flat_map(move |target| {
            let covariance = self.covariance(target);
            (0..size).map(move |c| covariance[c * (size + 1)].abs().sqrt())
        })
    }
}

impl Clone for Belief {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    /// Allocates only to grow.
    fn clone_from(&mut self, other: &Self) {
        self.state_size = other.state_size;
        self.members.clone_from(&other.members);
        self.means.clone_from(&other.means);
        self.covariances.clone_from(&other.covariances);
    }
}
