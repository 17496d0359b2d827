//! Claims, and the one rule that judges them.

use super::table::{Row, row};
use crate::statistics::{Comparison, RISK};

/// In rising order of weight: a claim takes the heaviest verdict of its cases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Holds,
    Undecided,
    Fails,
}

/// That A is lower than B in every case. There are no ties: a claim of "no worse" or "near" has its
/// margin inside B, so the bad end of the interval has to clear that margin.
pub struct Claim {
    pub text: String,
    pub in_paper: bool,
    /// What A and B are.
    pub terms: String,
    /// Each case's name and figures.
    pub cases: Vec<(String, Comparison)>,
}

impl Claim {
    /// The paper's claim `text`.
    pub fn new(
        text: impl Into<String>,
        terms: impl Into<String>,
        cases: impl IntoIterator<Item = (String, Comparison)>,
    ) -> Self {
        Self {
            text: text.into(),
            in_paper: true,
            terms: terms.into(),
            cases: cases.into_iter().collect(),
        }
    }

    /// Marks a claim that the paper does not make.
    pub fn beyond_paper(mut self) -> Self {
        self.in_paper = false;
        self
    }

    /// One failing case sinks a claim, so the cases share the risk of a false failure. All must hold
    /// for it to hold, so more cases add nothing to the risk of false support.
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        let shared_risk = RISK / self.cases.len() as f64;
        self.cases.iter().map(move |(_, Comparison { gap, .. })| {
            if gap.value > gap.margin(RISK) {
                Verdict::Holds
            } else if gap.value < -gap.margin(shared_risk) {
                Verdict::Fails
            } else {
                Verdict::Undecided
            }
        })
    }

    pub fn verdict(&self) -> Verdict {
        self.verdicts().max().unwrap_or(Verdict::Undecided)
    }

    pub fn wording(&self) -> &'static str {
        match (self.verdict(), self.in_paper) {
            (Verdict::Holds, true) => "reproduced",
            (Verdict::Fails, true) => "not reproduced",
            (verdict, _) => verdict.word(),
        }
    }

    /// How the cases fared, such as `3 hold, 1 undecided`.
    pub fn tally(&self) -> String {
        let words = [
            (Verdict::Holds, "hold"),
            (Verdict::Undecided, "undecided"),
            (Verdict::Fails, "fail"),
        ];
        let counts = words.into_iter().filter_map(|(verdict, word)| {
            let count = self.verdicts().filter(|own| *own == verdict).count();
            (count > 0).then(|| format!("{count} {word}"))
        });
        Vec::from_iter(counts).join(", ")
    }

    pub fn rule_text(&self) -> String {
        format!("{} A must be lower than B.", self.terms)
    }

    /// The figures behind each case.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let cases = self.cases.iter().zip(self.verdicts());
        cases.map(|((name, case), verdict)| {
            row! {
                "case" => name.clone(),
                "a" => case.a,
                "b" => case.b,
                "b_minus_a" => case.gap,
                "bad_end" => case.gap.value - case.gap.margin(RISK),
                "samples" => case.gap.count,
                "outcome" => verdict.word(),
            }
        })
    }
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Undecided => "undecided",
            Self::Fails => "fails",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Fails, Holds, Undecided};
    use super::*;

    /// Twenty scenes in which A is `a`, give or take `noise`, and B is `b`.
    fn case(a: f64, noise: f64, b: f64) -> (String, Comparison) {
        let pairs = [(a - noise, b), (a + noise, b)].repeat(10);
        (String::new(), Comparison::paired(pairs))
    }

    fn verdict(cases: impl IntoIterator<Item = (String, Comparison)>) -> Verdict {
        Claim::new("", "", cases).verdict()
    }

    #[test]
    fn noise_alone_supports_nothing() {
        assert_eq!(verdict([case(0.8, 0.1, 1.0)]), Holds);
        assert_eq!(verdict([case(1.2, 0.1, 1.0)]), Fails);
        assert_eq!(verdict([case(0.99, 0.1, 1.0)]), Undecided);
        let one_scene = (String::new(), Comparison::paired([(0.0, 1.0)]));
        assert_eq!(verdict([one_scene]), Undecided);
        assert_eq!(verdict([]), Undecided);
    }

    #[test]
    fn a_margin_bounds_the_bad_end_and_not_the_width() {
        // Both intervals are ±0.048 wide and include 1, but only the first ends below 1.05.
        assert_eq!(verdict([case(1.0, 0.1, 1.05)]), Holds);
        assert_eq!(verdict([case(1.04, 0.1, 1.05)]), Undecided);
    }

    #[test]
    fn one_failing_case_fails_the_claim() {
        let claim = Claim::new("", "", [0.8, 1.0, 1.2].map(|a| case(a, 0.1, 1.0)));
        assert_eq!(claim.wording(), "not reproduced");
        assert_eq!(claim.tally(), "1 hold, 1 undecided, 1 fail");
    }

    #[test]
    fn among_many_cases_a_narrow_loss_may_be_chance() {
        let narrow = || case(1.06, 0.1, 1.0);
        assert_eq!(verdict([narrow()]), Fails);
        let wins = std::iter::repeat_n(case(0.94, 0.1, 1.0), 29);
        assert_eq!(verdict(wins.clone()), Holds);
        assert_eq!(verdict(wins.chain([narrow()])), Undecided);
    }
}
