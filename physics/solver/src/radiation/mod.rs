//! Coupling radiation to the fluid.
//!
//! Whenever the state is new, light is traced through it and each cell gets the pressure of its
//! ionised fraction. That uses nothing which heating changes, so to heat a restarted state again
//! leaves every bit as it is.

mod heater;

use std::sync::Arc;

use fluxweave_mhd::variable::DENSITY;
use fluxweave_radiation::{Method, Phase, RadiationError, Settings, Source};
use fluxweave_setups::{RadiationMethod, Setup};
use fluxweave_tasks::{Executor, Graph, GraphBuilder};

use crate::error::Error;
use crate::stage::Fields;
use crate::totals::{self, Tally};
use heater::Heater;

pub(crate) const FIELD_NAMES: [&str; 2] = ["ionf", "temp"];

/// The values per cell that radiation stores where one source lights the gas, for memory estimates.
pub(crate) fn variables(setup: &Setup) -> usize {
    match setup.radiation.as_ref().map(|radiation| radiation.method) {
        None => 0,
        Some(RadiationMethod::Rays) => 16,
        Some(RadiationMethod::Treeray) => 8,
    }
}

/// The radiation of one mesh.
pub(crate) struct Radiation {
    tracer: fluxweave_radiation::Radiation,
    heater: Heater,
    /// What is left of a step once several sources have converged.
    end_of_step: Option<Graph>,
}

impl Radiation {
    pub fn new(fields: &Fields, executor: &Executor) -> Result<Option<Self>, Error> {
        let (mesh, setup) = (&fields.mesh, &fields.mesh.model.setup);
        let Some(settings) = setup.radiation.as_ref().map(settings) else {
            return Ok(None);
        };
        let tracer = fluxweave_radiation::Radiation::new(
            &mesh.tree,
            &mesh.partition,
            executor.communicator(),
            &settings,
        );
        Ok(Some(Self {
            tracer: tracer
                .map_err(|cause| Error::input(setup.error("radiation", cause.to_string())))?,
            heater: Heater::new(&mesh.model, settings.gas)?,
            end_of_step: None,
        }))
    }

    /// Traces and heats the current state.
    pub fn irradiate(
        &mut self,
        fields: &Fields,
        executor: &mut Executor,
        step: u64,
    ) -> Result<(), Error> {
        let mut builder = fields.builder();
        self.add_first_pass(&mut builder, fields, 0, 0);
        let mut graph = builder.build(executor)?;
        executor.run(&mut graph, step)?;
        self.tracer.converge(executor, step)?;
        let mut builder = fields.builder();
        self.add_heating(&mut builder, fields, 0, 0);
        let mut graph = builder.build(executor)?;
        Ok(executor.run(&mut graph, step)?)
    }

    /// Adds all that follows the last stage, or keeps part of it for [`Self::finish_step`].
    pub fn add_end_of_step(
        &mut self,
        builder: &mut GraphBuilder,
        fields: &Fields,
        executor: &mut Executor,
    ) -> Result<(), Error> {
        let (stage, buffer) = (
            fields.mesh.model.stages.len() - 1,
            fields.mesh.model.final_buffer(),
        );
        self.add_first_pass(builder, fields, stage, buffer);
        let mut deferred = self.tracer.iterates().then(|| fields.builder());
        let builder = deferred.as_mut().unwrap_or(builder);
        self.add_heating(builder, fields, stage, buffer);
        self.add_survey(builder, fields, stage);
        totals::add_tasks(builder, fields, stage, buffer);
        self.end_of_step = deferred
            .map(|builder| builder.build(executor))
            .transpose()?;
        Ok(())
    }

    /// Call it after the step's graph. The step is complete even if the iteration fails.
    pub fn finish_step(&mut self, executor: &mut Executor, step: u64) -> Result<(), Error> {
        let Some(graph) = &mut self.end_of_step else {
            return Ok(());
        };
        let outcome = self.tracer.converge(executor, step);
        executor.run(graph, step)?;
        Ok(outcome.map(drop)?)
    }

    /// Adds the tasks that tally the ionised volume.
    pub fn add_survey(&self, builder: &mut GraphBuilder, fields: &Fields, stage: usize) {
        let (mesh, ionised) = (Arc::clone(&fields.mesh), self.tracer.ionised().clone());
        let measure = builder.kind("measure", move |task| {
            let cells: f64 = task.read(&ionised, task.arg()).iter().sum();
            let volume = mesh.model.domain.cell_volume(mesh.id(task.arg()).level);
            task.scratch::<Tally>().ionised_volume.add(cells * volume);
            Ok(())
        });
        for (slot, leaf) in fields.mesh.local.clone().enumerate() {
            builder
                .task(measure, stage, leaf)
                .arg(slot)
                .reads(self.tracer.ionised(), slot);
        }
    }

    pub fn front_radius(&self, ionised_volume: f64) -> f64 {
        self.tracer.front_radius(ionised_volume)
    }

    /// Writes the fields of [`FIELD_NAMES`] for a leaf, one after the other.
    pub fn fields(&self, slot: usize, values: &mut [f64]) {
        let ionised = &self.tracer.ionised().read()[slot];
        let (fractions, temperatures) = values.split_at_mut(ionised.len());
        fractions.copy_from_slice(ionised);
        for (temperature, &fraction) in temperatures.iter_mut().zip(ionised) {
            *temperature = self.heater.gas.temperature(fraction);
        }
    }

    fn add_first_pass(
        &self,
        builder: &mut GraphBuilder,
        fields: &Fields,
        stage: usize,
        buffer: usize,
    ) {
        let (state, density) = (&fields.states[buffer], self.tracer.density());
        let export = builder.kind("radiation", {
            let (model, state, density) = (
                Arc::clone(&fields.mesh.model),
                state.clone(),
                density.clone(),
            );
            move |task| {
                let plain = task.write(&density, task.arg());
                task.read(&state, task.arg())
                    .export(model.layout(), DENSITY, plain);
                Ok(())
            }
        });
        for (slot, leaf) in fields.mesh.local.clone().enumerate() {
            builder
                .task(export, stage, leaf)
                .arg(slot)
                .reads(state, slot)
                .writes(density, slot);
        }
        self.tracer.add_tasks(builder, stage);
    }

    fn add_heating(
        &self,
        builder: &mut GraphBuilder,
        fields: &Fields,
        stage: usize,
        buffer: usize,
    ) {
        let (state, ionised, heater) = (&fields.states[buffer], self.tracer.ionised(), self.heater);
        let heat = builder.kind("radiation", {
            let (model, state, ionised) = (
                Arc::clone(&fields.mesh.model),
                state.clone(),
                ionised.clone(),
            );
            move |task| {
                let fractions = task.read(&ionised, task.arg());
                heater.heat(&model, fractions, task.write(&state, task.arg()));
                Ok(())
            }
        });
        for (slot, leaf) in fields.mesh.local.clone().enumerate() {
            builder
                .task(heat, stage, leaf)
                .arg(slot)
                .reads(ionised, slot)
                .writes(state, slot);
        }
    }
}

fn settings(given: &fluxweave_setups::Radiation) -> Settings {
    let method = match given.method {
        RadiationMethod::Rays => Method::Rays {
            rays_per_cell: given.rays_per_cell,
        },
        RadiationMethod::Treeray => Method::TreeRay {
            nside: given.nside,
            opening_angle: given.opening_angle,
        },
    };
    let sources = given.sources.iter().map(|source| Source {
        position: source.position,
        rate: source.rate,
    });
    let mut settings = Settings::new(method, sources.collect());
    settings.gas.neutral = Phase {
        temperature: given.neutral_temperature,
        molecular_weight: given.neutral_molecular_weight,
    };
    settings.gas.ionised = Phase {
        temperature: given.ionised_temperature,
        molecular_weight: given.ionised_molecular_weight,
    };
    settings.gas.recombination = given.recombination;
    settings.gas.particle_mass = given.particle_mass;
    settings.tolerance = given.tolerance;
    settings.max_iterations = given.max_iterations;
    settings
}

impl From<RadiationError> for Error {
    fn from(error: RadiationError) -> Self {
        match error {
            RadiationError::Runtime(error) => Self::Runtime(error),
            error => Self::Radiation(error),
        }
    }
}
