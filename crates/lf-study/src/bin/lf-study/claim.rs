//! Claims, and the rules that judge them.

use crate::statistics::Comparison;

/// In rising order of weight: a claim takes the heaviest verdict of its checks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Holds,
    Undecided,
    Fails,
}

/// What a claim says of two figures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    /// A is lower than B.
    Lower,
    /// A is no higher than B. A tie counts if the 95% margin is within this share of B.
    NoHigher(f64),
}

impl Rule {
    pub fn judge(self, comparison: &Comparison) -> Verdict {
        let (gap, margin) = (comparison.gap.value, comparison.gap.margin());
        let close_tie =
            matches!(self, Self::NoHigher(share) if margin <= share * comparison.b.abs());
        if gap < -margin {
            Verdict::Fails
        } else if gap > margin || close_tie {
            Verdict::Holds
        } else {
            Verdict::Undecided
        }
    }
}

pub struct Claim {
    pub text: String,
    pub in_paper: bool,
    /// What A and B are.
    pub terms: String,
    pub rule: Rule,
    /// Each case's name and figures.
    pub cases: Vec<(String, Comparison)>,
}

impl Claim {
    /// The paper's claim `text`, which holds if A is lower than B in every case.
    pub fn new(
        text: impl Into<String>,
        terms: impl Into<String>,
        cases: impl IntoIterator<Item = (String, Comparison)>,
    ) -> Self {
        Self {
            text: text.into(),
            in_paper: true,
            terms: terms.into(),
            rule: Rule::Lower,
            cases: cases.into_iter().collect(),
        }
    }

    /// Lets a tie count as support, if it is measured to within `share` of B.
    pub fn or_equal(mut self, share: f64) -> Self {
        self.rule = Rule::NoHigher(share);
        self
    }

    /// Marks a claim that the paper does not make.
    pub fn beyond_paper(mut self) -> Self {
        self.in_paper = false;
        self
    }

    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        self.cases.iter().map(|(_, case)| self.rule.judge(case))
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

    pub fn rule_text(&self) -> String {
        let terms = &self.terms;
        match self.rule {
            Rule::Lower => format!("{terms} A must be lower than B."),
            Rule::NoHigher(share) => format!(
                "{terms} A must be lower than B, or tie with it to a margin of at most {:.0}% of B.",
                100.0 * share
            ),
        }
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

    /// Twenty scenes in which B is 1, and A is `shift` more, give or take `noise`.
    fn case(shift: f64, noise: f64) -> Comparison {
        Comparison::paired(
            [-noise, noise]
                .repeat(10)
                .into_iter()
                .map(|own| (1.0 + shift + own, 1.0)),
        )
    }

    #[test]
    fn noise_alone_supports_nothing_but_a_close_tie() {
        let verdicts = |case| [Rule::Lower, Rule::NoHigher(0.1)].map(|rule| rule.judge(&case));
        assert_eq!(verdicts(case(-0.2, 0.1)), [Holds, Holds]);
        assert_eq!(verdicts(case(0.2, 0.1)), [Fails, Fails]);
        assert_eq!(verdicts(case(0.01, 0.1)), [Undecided, Holds]);
        assert_eq!(verdicts(case(0.01, 2.0)), [Undecided, Undecided]);
        assert_eq!(
            verdicts(Comparison::paired([(0.0, 1.0)])),
            [Undecided, Undecided]
        );
    }

    #[test]
    fn one_failing_case_fails_the_claim() {
        let cases = [-0.2, 0.0, 0.2].map(|shift| (String::new(), case(shift, 0.1)));
        assert_eq!(Claim::new("", "", cases).wording(), "not reproduced");
    }
}
