//! Whether the flock gains on data that it has not seen.

use lf_eval::Mean;

/// The pieces' relative gains must average this many standard errors.
const SURE: f64 = 2.0;
/// The whole gain must be this share of the error, to pay for the risk to passes beside a route.
const WORTH_HAVING: f64 = 0.1;

/// The mean distance from the truth on held-out data, up to the scenario's cutoff.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// With routes that were learned without that data.
    pub with_flock: f64,
    /// With the filter alone.
    pub plain: f64,
    /// The standard error of the difference, over pieces of the runs. It is NaN for one piece.
    pub stderr: f64,
    is_sure: bool,
}

impl Verdict {
    /// From each piece's errors, with the flock and without.
    pub(crate) fn of(pieces: &[Vec<[f64; 2]>]) -> Self {
        let pieces = || pieces.iter().filter(|piece| !piece.is_empty());
        let frames = pieces().map(Vec::len).sum::<usize>() as f64;
        let [with_flock, plain] =
            [0, 1].map(|which| pieces().flatten().map(|pair| pair[which]).sum::<f64>() / frames);
        let surplus = |piece: &Vec<[f64; 2]>| -> f64 {
            piece
                .iter()
                .map(|pair| pair[0] - pair[1] - (with_flock - plain))
                .sum()
        };
        let (squares, count) = (
            pieces().map(|piece| surplus(piece).powi(2)).sum::<f64>(),
            pieces().count() as f64,
        );
        // Pieces differ tenfold in their errors, which would pass for noise in a plain difference.
        let gain = Mean::of(pieces().map(|piece| {
            let [with_flock, plain] =
                [0, 1].map(|which| piece.iter().map(|pair| pair[which]).sum::<f64>());
            (plain - with_flock) / (plain + with_flock).max(f64::MIN_POSITIVE)
        }));
        Self {
            is_sure: gain.value > SURE * gain.stderr,
            with_flock,
            plain,
            stderr: (squares * count / (count - 1.0)).sqrt() / frames,
        }
    }

    /// Whether the gain is beyond noise. If not, the weights leave such tracks alone.
    pub fn helps(&self) -> bool {
        let gain = self.plain - self.with_flock;
        self.is_sure && gain > self.stderr && gain > WORTH_HAVING * self.plain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(gains: &[f64]) -> Verdict {
        Verdict::of(&Vec::from_iter(
            gains.iter().map(|gain| vec![[1.0 - gain, 1.0]; 5]),
        ))
    }

    #[test]
    fn equal_pieces_give_the_usual_standard_error() {
        let gains = [0.3, -0.1, 0.2, 0.5];
        assert!((verdict(&gains).stderr - Mean::of(gains).stderr).abs() < 1e-12);
    }

    #[test]
    fn a_gain_must_be_sure_and_worth_having() {
        assert!(verdict(&[0.2, 0.3, 0.25, 0.2]).helps());
        assert!(!verdict(&[0.3, -0.1, 0.2, 0.5]).helps());
        assert!(!verdict(&[0.01; 4]).helps());
        assert!(!verdict(&[0.5]).helps());
    }
}
