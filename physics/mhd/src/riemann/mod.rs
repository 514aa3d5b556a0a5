//! Numerical fluxes between two states.

mod hlld;
mod kepec;
mod log_mean;
#[cfg(test)]
mod tests;

pub(crate) use hlld::Hlld;
pub(crate) use kepec::Kepec;

use crate::equations::State;
use crate::simd::*;
use crate::variable::{FIELD, FLUID, PSI};

/// After the nine fluxes come the face's normal field and ψ, for the non-conservative terms.
pub(crate) const FACE_FIELD: usize = FLUID;
pub(crate) const FACE_PSI: usize = FLUID + 1;
pub(crate) const FACE_VALUES: usize = FLUID + 2;

/// What a flux needs besides the two states.
#[derive(Clone, Copy)]
pub(crate) struct Medium<S: Isa> {
    pub cleaning_speed: V<S>,
    /// 1/(γ − 1) on the left, on the right, and for the mean γ.
    pub capacity: [V<S>; 3],
}

impl<S: Isa> Medium<S> {
    #[inline(always)]
    pub fn uniform(part: Part<S>, cleaning_speed: f64, gamma_minus_one: f64) -> Self {
        Self {
            cleaning_speed: part.splat(cleaning_speed),
            capacity: [part.splat(gamma_minus_one.recip()); 3],
        }
    }

    /// The same medium between gases with these values of γ − 1.
    #[inline(always)]
    pub fn between(self, left: V<S>, right: V<S>) -> Self {
        Self {
            capacity: [left.recip(), right.recip(), ((left + right) * 0.5).recip()],
            ..self
        }
    }
}

pub(crate) trait Riemann {
    fn solve<S: Isa>(left: &State<S>, right: &State<S>, medium: Medium<S>) -> [V<S>; FACE_VALUES];
}

/// Evaluates the expression with the named type standing for a [`crate::Flux`].
macro_rules! with_riemann {
    ($flux:expr, |$solver:ident| $body:expr) => {
        match $flux {
            $crate::Flux::Rusanov => {
                type $solver = $crate::riemann::Kepec;
                $body
            }
            $crate::Flux::Hlld => {
                type $solver = $crate::riemann::Hlld;
                $body
            }
            $crate::Flux::LaxFriedrichs => {
                type $solver = $crate::riemann::LaxFriedrichs;
                $body
            }
        }
    };
}
pub(crate) use with_riemann;

pub(crate) struct LaxFriedrichs;

impl Riemann for LaxFriedrichs {
    #[inline(always)]
    fn solve<S: Isa>(left: &State<S>, right: &State<S>, medium: Medium<S>) -> [V<S>; FACE_VALUES] {
        let fluxes = (
            left.flux(medium.cleaning_speed).to_array(),
            right.flux(medium.cleaning_speed).to_array(),
        );
        with_dissipation(
            each_variable!(|variable| (fluxes.0[variable] + fluxes.1[variable]) * 0.5),
            left,
            right,
        )
    }
}

/// Adds Rusanov dissipation to a central flux.
#[inline(always)]
fn with_dissipation<S: Isa>(
    central: [V<S>; FLUID],
    left: &State<S>,
    right: &State<S>,
) -> [V<S>; FACE_VALUES] {
    let weight = left.signal_speed().max(right.signal_speed()) * 0.5;
    let (left, right) = (left.conserved.to_array(), right.conserved.to_array());
    let flux = each_variable!(
        |variable| weight.mul_add(left[variable] - right[variable], central[variable])
    );
    face_values::<S>(
        flux,
        (left[FIELD] + right[FIELD]) * 0.5,
        (left[PSI] + right[PSI]) * 0.5,
    )
}

#[inline(always)]
fn face_values<S: Isa>(
    [a, b, c, d, e, f, g, h, i]: [V<S>; FLUID],
    field: V<S>,
    psi: V<S>,
) -> [V<S>; FACE_VALUES] {
    [a, b, c, d, e, f, g, h, i, field, psi]
}
