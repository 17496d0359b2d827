//! Which targets the joint filter treats together.

use lf_models::likelihood::Linearisation;

use crate::gaussians::Gaussians;

/// The coupling at which two targets join a group, and the lower one at which they part again.
/// On the paper's radar they are reached about 20 m and 25 m apart.
const JOIN: f64 = 0.01;
const PART: f64 = 0.003;

/// A partition of the targets.
pub(super) struct Groups {
    /// The most members of a group. With no most, all targets are always one group.
    largest: Option<usize>,
    /// For each target, one member of its group.
    leaders: Vec<usize>,
    sizes: Vec<usize>,
    couplings: Vec<(f64, usize, usize)>,
    /// All targets, group after group, and rising within each.
    members: Vec<usize>,
}

impl Groups {
    pub fn new(channels: usize, largest: Option<usize>) -> Self {
        Self {
            largest,
            leaders: Vec::new(),
            sizes: Vec::new(),
            couplings: Vec::with_capacity(channels),
            members: Vec::new(),
        }
    }

    /// The most members that a group can have, of `targets` in all.
    pub fn largest(&self, targets: usize) -> usize {
        self.largest.map_or(targets, |largest| largest.min(targets))
    }

    /// Joins targets that share sensors, the most strongly coupled first.
    #[inline]
    pub fn choose(&mut self, linearisation: &mut Linearisation, last: &Gaussians) {
        let targets = last.targets();
        if targets == 1 && self.members.len() == 1 {
            return;
        }
        self.leaders.clear();
        self.leaders.extend(0..targets);
        match self.largest {
            None => self.leaders.fill(0),
            Some(1) => {}
            Some(largest) => self.join(linearisation, last, largest),
        }
        self.sort();
    }

    fn join(&mut self, linearisation: &mut Linearisation, last: &Gaussians, largest: usize) {
        self.couplings.clear();
        linearisation.couplings(PART, |coupling, a, b| {
            if coupling > JOIN || last.together(a, b) {
                self.couplings.push((coupling, a, b));
            }
        });
        self.couplings.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.sizes.clear();
        self.sizes.resize(self.leaders.len(), 1);
        for &(_, a, b) in &self.couplings {
            let (a, b) = (root(&self.leaders, a), root(&self.leaders, b));
            if a != b && self.sizes[a] + self.sizes[b] <= largest {
                self.leaders[b] = a;
                self.sizes[a] += self.sizes[b];
            }
        }
        for target in 0..self.leaders.len() {
            self.leaders[target] = root(&self.leaders, target);
        }
    }

    /// Takes the groups that `gaussians` have.
    pub fn copy(&mut self, gaussians: &Gaussians) {
        self.leaders.clear();
        self.leaders
            .extend((0..gaussians.targets()).map(|target| gaussians.group(target)));
        self.sort();
    }

    fn sort(&mut self) {
        self.members.clear();
        self.members.extend(0..self.leaders.len());
        self.members
            .sort_unstable_by_key(|&target| (self.leaders[target], target));
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> + Clone {
        self.members
            .chunk_by(|a, b| self.leaders[*a] == self.leaders[*b])
    }
}

fn root(leaders: &[usize], mut target: usize) -> usize {
    while leaders[target] != target {
        target = leaders[target];
    }
    target
}
