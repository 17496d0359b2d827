//! Which targets the joint filter treats together.

use lf_models::likelihood::Linearisation;

/// The coupling at which two targets join a group, and the lower one at which they part again.
/// On the paper's radar they are reached about 20 m and 25 m apart.
const JOIN: f64 = 0.01;
const PART: f64 = 0.003;

/// A partition of the targets.
pub(super) struct Groups {
    largest: usize,
    /// For each target, one member of its group: now, and a step ago.
    leaders: Vec<usize>,
    last_leaders: Vec<usize>,
    sizes: Vec<usize>,
    couplings: Vec<(f64, usize, usize)>,
    /// All targets, group after group.
    members: Vec<usize>,
}

impl Groups {
    /// Every target on its own. No group will have more than `largest` members.
    pub fn new(targets: usize, channels: usize, largest: usize) -> Self {
        let each: Vec<usize> = (0..targets).collect();
        Self {
            largest,
            leaders: each.clone(),
            last_leaders: each.clone(),
            sizes: vec![1; targets],
            couplings: Vec::with_capacity(channels),
            members: each,
        }
    }

    /// Joins targets that share sensors, the most strongly coupled first.
    pub fn regroup(&mut self, linearisation: &mut Linearisation) {
        if self.largest == 1 {
            return;
        }
        self.last_leaders.copy_from_slice(&self.leaders);
        self.couplings.clear();
        linearisation.couplings(PART, |coupling, a, b| {
            if coupling > JOIN || self.last_leaders[a] == self.last_leaders[b] {
                self.couplings.push((coupling, a, b));
            }
        });
        self.couplings.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        self.leaders
            .iter_mut()
            .enumerate()
            .for_each(|(target, leader)| *leader = target);
        self.sizes.fill(1);
        for &(_, a, b) in &self.couplings {
            let (a, b) = (root(&self.leaders, a), root(&self.leaders, b));
            if a != b && self.sizes[a] + self.sizes[b] <= self.largest {
                self.leaders[b] = a;
                self.sizes[a] += self.sizes[b];
            }
        }
        for target in 0..self.leaders.len() {
            self.leaders[target] = root(&self.leaders, target);
        }
        self.members
            .sort_unstable_by_key(|&target| (self.leaders[target], target));
    }

    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.members
            .chunk_by(|a, b| self.leaders[*a] == self.leaders[*b])
    }

    /// Whether two targets' particles were drawn together. If not, any correlation is chance.
    pub fn were_together(&self, a: usize, b: usize) -> bool {
        self.last_leaders[a] == self.last_leaders[b]
    }
}

fn root(leaders: &[usize], mut target: usize) -> usize {
    while leaders[target] != target {
        target = leaders[target];
    }
    target
}
