//! Notices a collapse that the mesh does not resolve.
//!
//! The pressure of such a core turns negative, and the squeeze that mends it lifts mass out of a
//! deep potential for free.

use fluxweave_setups::{SelfGravity, Setup};
use fluxweave_solver::Totals;

/// The share of the potential energy by which one step may change the total.
const LARGEST_JUMP: f64 = 0.01;

pub struct EnergyWatch {
    is_armed: bool,
}

impl EnergyWatch {
    pub fn new(setup: &Setup) -> Self {
        let gravitates = (setup.gravity.as_ref())
            .is_some_and(|gravity| gravity.self_gravity != SelfGravity::None);
        Self {
            is_armed: gravitates && setup.radiation.is_none() && setup.source.is_none(),
        }
    }

    /// What to tell the user about a step, at most once in a run.
    pub fn warning(&mut self, step: u64, before: &Totals, after: &Totals) -> Option<String> {
        let [_, elements_squeezed, blocks_squeezed, _] = after.repairs;
        let jump = (after.energy + after.potential) - (before.energy + before.potential);
        let share = (jump / before.potential).abs();
        (self.is_armed && elements_squeezed + blocks_squeezed > 0 && share > LARGEST_JUMP).then(|| {
            self.is_armed = false;
            format!(
                "repairs in step {step} changed the total energy by {:.1}% of the potential energy. \
                 The mesh does not resolve this collapse, and the result is wrong; \
                 raise refine.levels and set refine.jeans_cells",
                100.0 * share
            )
        })
    }
}
