//! The state as files and users see it: plain arrays, x fastest.

use fluxweave_mhd::Block;
use rayon::prelude::*;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::error::Error;
use crate::model::Model;
use crate::primitives::{Cell, squared};
use crate::radiation;
use crate::simulation::Simulation;

impl Cell {
    /// The values of [`FLUID_FIELDS`].
    fn fields(&self) -> [f64; FLUID_FIELDS.len()] {
        let ([vx, vy, vz], [bx, by, bz]) = (self.velocity, self.field);
        let internal = self.pressure / ((self.gamma - 1.0) * self.density);
        let total = internal + 0.5 * squared(self.velocity);
        [
            self.density,
            vx,
            vy,
            vz,
            self.pressure,
            total,
            internal,
            bx,
            by,
            bz,
            self.magnetic_pressure(),
            self.gamma,
            self.gamma,
        ]
    }
}

/// FLASH's names for what follows from one cell alone.
const FLUID_FIELDS: [&str; 13] = [
    "dens", "velx", "vely", "velz", "pres", "ener", "eint", "magx", "magy", "magz", "magp", "gamc",
    "game",
];

pub(crate) fn export_conserved(model: &Model, block: &Block, values: &mut [f64]) {
    for (variable, plain) in values
        .chunks_exact_mut(model.layout().cell_count())
        .enumerate()
    {
        block.export(model.layout(), variable, plain);
    }
}

impl Simulation {
    /// How many conserved variables there are: density, momentum, energy, magnetic field and ψ,
    /// then density times each species' fraction and each tracer.
    pub fn conserved_count(&self) -> usize {
        self.fields.mesh.model.operator.gas().conserved()
    }

    /// Writes the conserved variables of a leaf, one after the other.
    ///
    /// # Panics
    /// If another rank owns the leaf.
    pub fn conserved(&self, leaf: usize, values: &mut [f64]) {
        let mesh = &self.fields.mesh;
        export_conserved(
            &mesh.model,
            &self.fields.states[0].read()[leaf - mesh.local.start],
            values,
        );
    }

    /// The names, in data files, of what [`Self::fields`] writes.
    pub fn field_names(&self) -> Vec<String> {
        let setup = &self.fields.mesh.model.setup;
        let scalars = setup
            .gas
            .species()
            .iter()
            .map(|species| &species.name)
            .chain(&setup.tracers)
            .map(String::as_str);
        let potential = self.gravity.iter().map(|_| "gpot");
        FLUID_FIELDS
            .into_iter()
            .chain(["divb", "blnd"])
            .chain(scalars)
            .chain(potential)
            .chain(self.radiation.iter().flat_map(|_| radiation::FIELD_NAMES))
            .map(str::to_owned)
            .collect()
    }

    /// Writes the fields of a leaf, one after the other.
    ///
    /// # Panics
    /// If another rank owns the leaf, or `values` is too short.
    pub fn fields(&self, leaf: usize, values: &mut [f64]) {
        let mesh = &self.fields.mesh;
        let (model, slot) = (&mesh.model, leaf - mesh.local.start);
        let (layout, gas, cells) = (
            model.layout(),
            model.operator.gas(),
            model.layout().cell_count(),
        );
        let (states, status) = (self.fields.states[0].read(), self.fields.status.read());
        let (block, report) = (&states[slot], &status[slot].report);
        let divergence = model
            .operator
            .divergence(block, model.domain.cell_width(mesh.id(slot).level));
        for (index, &site) in layout.sites().iter().enumerate() {
            let cell = Cell::new(gas, |variable| block.get(site, variable));
            let scalars = gas
                .scalars()
                .map(|variable| block.get(site, variable) / cell.density);
            let all = cell
                .fields()
                .into_iter()
                .chain([divergence.get(site, 0), report.blend(site)])
                .chain(scalars);
            all.enumerate()
                .for_each(|(field, value)| values[field * cells + index] = value);
        }
        let rest = &mut values[(FLUID_FIELDS.len() + 2 + gas.scalars().len()) * cells..];
        if let Some(gravity) = &self.gravity {
            gravity.potential(mesh, slot, &mut rest[..cells]);
        }
        if let Some(radiation) = &self.radiation {
            radiation.fields(
                slot,
                &mut rest[usize::from(self.gravity.is_some()) * cells..],
            );
        }
    }

    /// A hash of the leaves' places and conserved variables, in mesh order.
    pub fn state_hash(&self) -> Result<u64, Error> {
        let (mesh, states) = (&self.fields.mesh, self.fields.states[0].read());
        let len = self.conserved_count() * mesh.model.layout().cell_count();
        let hash = |values: &mut Vec<f64>, (slot, block)| {
            export_conserved(&mesh.model, block, values);
            let id = mesh.id(slot);
            let place = xxh3_64(bytemuck::cast_slice(&[
                u32::from(id.level),
                id.coords[0],
                id.coords[1],
                id.coords[2],
            ]));
            xxh3_64_with_seed(bytemuck::cast_slice(values), place)
        };
        let own: Vec<u64> = states
            .par_iter()
            .enumerate()
            .map_init(|| vec![0.0; len], hash)
            .collect();
        Ok(xxh3_64(bytemuck::cast_slice(
            &self.executor().communicator().all_gather(&own)?.concat(),
        )))
    }
}
