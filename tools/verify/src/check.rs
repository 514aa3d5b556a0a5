//! A measured value and the limit that it must keep.

use std::fmt;

use fluxweave_plot::rounded;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    AtMost(f64),
    AtLeast(f64),
    Below(f64),
    Above(f64),
}

impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (sign, bound) = match *self {
            Self::AtMost(bound) => ("≤", bound),
            Self::AtLeast(bound) => ("≥", bound),
            Self::Below(bound) => ("<", bound),
            Self::Above(bound) => (">", bound),
        };
        formatter.pad(&format!("{sign} {}", rounded(bound, 3)))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub what: String,
    pub measured: f64,
    pub limit: Limit,
}

impl Check {
    /// NaN keeps no limit.
    pub fn passes(&self) -> bool {
        match self.limit {
            Limit::AtMost(bound) => self.measured <= bound,
            Limit::AtLeast(bound) => self.measured >= bound,
            Limit::Below(bound) => self.measured < bound,
            Limit::Above(bound) => self.measured > bound,
        }
    }

    pub fn shown(&self) -> String {
        rounded(self.measured, 3)
    }
}

pub(crate) fn verdict(passed: bool) -> &'static str {
    if passed { "pass" } else { "FAIL" }
}

#[cfg(test)]
mod tests {
    use super::Limit::*;
    use super::*;

    #[test]
    fn limits_hold_on_their_own_side_and_never_for_nan() {
        let verdicts = |measured| {
            [AtMost(1.0), Below(1.0), AtLeast(1.0), Above(1.0)].map(|limit| {
                Check {
                    what: String::new(),
                    measured,
                    limit,
                }
                .passes()
            })
        };
        assert_eq!(verdicts(0.5), [true, true, false, false]);
        assert_eq!(verdicts(1.0), [true, false, true, false]);
        assert_eq!(verdicts(2.0), [false, false, true, true]);
        assert_eq!(verdicts(f64::NAN), [false; 4]);
    }
}
