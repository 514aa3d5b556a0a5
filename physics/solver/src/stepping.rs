//! One time step: its length, its attempts, and the last two rungs of the positivity ladder.

use std::time::{Duration, Instant};

use fluxweave_mhd::Scheme;
use fluxweave_setups::Divergence;

use crate::error::Error;
use crate::primitives::Cell;
use crate::simulation::{Clock, Simulation};
use crate::stage::Attempt;
use crate::totals::Survey;

/// Unless the setup sets a limit, a step this much shorter than the time so far is a collapse.
const COLLAPSE: f64 = 1e-9;

/// What a step tells its caller.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StepReport {
    /// Whether any rank passed `stop_wanted`.
    pub stop_wanted: bool,
    /// What this rank spent on adapting the mesh and rebuilding the graph.
    pub regrid_time: Duration,
}

impl Simulation {
    /// The next step's length by the CFL condition.
    pub fn stable_dt(&self) -> f64 {
        let mesh = &self.fields.mesh;
        let rate = self
            .survey
            .rate
            .max(self.cleaning_speed() / mesh.model.least_width(mesh.finest_level));
        mesh.model.cfl / (mesh.model.domain.dimension() as f64 * rate)
    }

    /// Without any field there is nothing to clean, and no reason to shorten the step for it.
    fn cleaning_speed(&self) -> f64 {
        let cleans = self.fields.mesh.model.setup.scheme.divergence == Divergence::Glm
            && self.survey.totals.magnetic > 0.0;
        if cleans { self.survey.fast_speed } else { 0.0 }
    }

    /// Adapts the mesh if that is due, then takes one step, which ends at `until` if it can reach it.
    ///
    /// `stop_wanted` changes nothing. It rides along with the step's reduction, so that all ranks
    /// learn of a signal that only one of them received.
    pub fn step(&mut self, until: f64, stop_wanted: bool) -> Result<StepReport, Error> {
        let Clock { step, time, .. } = self.clock;
        if until.is_nan() || until <= time {
            return Err(Error::input(format!(
                "cannot step from t = {time} to t = {until}"
            )));
        }
        let _phase = tracing::info_span!("step", step = step + 1).entered();
        let start = Instant::now();
        self.regrid_if_due()?;
        let regrid_time = start.elapsed();
        let stable = self.stable_dt();
        let (scheme, least) = (
            self.fields.mesh.model.scheme,
            self.fields.mesh.model.setup.time.min_dt,
        );
        if stable.is_nan()
            || stable < least.unwrap_or(COLLAPSE * time.abs())
            || time + stable <= time
        {
            return Err(Error::Collapse {
                dt: stable,
                time,
                place: self.place_of_fastest_signal()?,
            });
        }
        let mut dt = stable.min(until - time);
        let mut end = if dt < stable {
            until
        } else {
            (time + dt).min(until)
        };
        let mut survey = self.attempt(dt, scheme, stop_wanted)?;
        if survey.failure.is_some() {
            dt /= 2.0;
            end = time + dt;
            survey = self.attempt(dt, scheme.first_order(), stop_wanted)?;
            survey.totals.repairs[3] = 1;
        }
        if let Some((leaf, cell)) = survey.failure {
            // The failed attempts have overwritten what was derived from the last good state.
            if let Some(radiation) = &mut self.radiation {
                radiation.irradiate(&self.fields, &mut self.resources.executor, step)?;
            }
            self.take_survey()?;
            return Err(Error::Unphysical {
                time,
                place: self.fields.mesh.place(leaf, cell),
            });
        }
        let states = &self.fields.states;
        states[0]
            .write()
            .swap_with_slice(&mut states[self.fields.mesh.model.final_buffer()].write());
        if let Some(gravity) = &self.gravity {
            gravity.accept_step();
        }
        self.survey = survey;
        self.clock = Clock {
            step: step + 1,
            time: end,
            dt,
        };
        tracing::info!(counter = "blocks", value = survey.totals.blocks);
        tracing::info!(
            counter = "blended_fraction",
            value = survey.totals.blended_fraction
        );
        Ok(StepReport {
            stop_wanted: survey.stop_wanted,
            regrid_time,
        })
    }

    /// Runs the step's graph. The state it started from stays as it is.
    fn attempt(&mut self, dt: f64, scheme: Scheme, stop_wanted: bool) -> Result<Survey, Error> {
        let step = self.clock.step + 1;
        let sabotaged = self.resources.fail_in_step == Some(step);
        self.fields.attempt.write()[0] = Attempt {
            time: self.clock.time,
            dt,
            cleaning_speed: self.cleaning_speed(),
            scheme,
            sabotaged,
        };
        let executor = &mut self.resources.executor;
        executor.run(&mut self.graph, step)?;
        let traced = (self.radiation.as_mut())
            .map_or(Ok(()), |radiation| radiation.finish_step(executor, step));
        let survey = self.surveyor.collect(
            &self.fields.mesh,
            self.radiation.as_ref(),
            executor,
            stop_wanted,
        )?;
        // Light need not converge in a state that is rejected anyway.
        if survey.failure.is_none() {
            traced?;
        }
        Ok(survey)
    }

    fn place_of_fastest_signal(&self) -> Result<String, Error> {
        let mesh = &self.fields.mesh;
        let mut fastest = [0.0; 3];
        for (slot, block) in self.fields.states[0].read().iter().enumerate() {
            let width = mesh.model.least_width(mesh.id(slot).level);
            for (cell, &site) in mesh.model.layout().sites().iter().enumerate() {
                let rate = Cell::new(mesh.model.operator.gas(), |variable| {
                    block.get(site, variable)
                })
                .signal_bound()
                    / width;
                if rate > fastest[0] {
                    fastest = [rate, (mesh.local.start + slot) as f64, cell as f64];
                }
            }
        }
        let all = self.executor().communicator().all_gather(&[fastest])?;
        let [_, leaf, cell] =
            all.into_iter().flatten().fold(
                [0.0; 3],
                |best, next| if next[0] > best[0] { next } else { best },
            );
        Ok(format!(
            "the gas at {}",
            mesh.place(leaf as usize, cell as usize)
        ))
    }
}
