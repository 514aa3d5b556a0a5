//! Turns the fields of a file into conserved variables, and refuses values that no gas has.

use fluxweave_mesh::{BlockId, Domain};
use fluxweave_setups::{Gas, Setup};

use super::unusable;
use crate::failure::Result;

/// In the order of the conserved variables, where pressure stands for energy.
const FLUID: [&str; 8] = [
    "dens", "velx", "vely", "velz", "pres", "magx", "magy", "magz",
];
const DENSITY: usize = 0;
const VELOCITY: std::ops::Range<usize> = 1..4;
const PRESSURE: usize = 4;
const MAGNETIC: std::ops::Range<usize> = 5..8;
/// After the cleaning potential, which starts at zero.
const FIRST_SCALAR: usize = 9;
/// Allows for fractions in single precision.
const FRACTION_TOLERANCE: f64 = 1e-5;

pub struct Primitives<'a> {
    setup: &'a Setup,
    /// For each conserved variable, the field to read, or `None` for zeros.
    fields: Vec<Option<&'a str>>,
    field_unit: f64,
}

impl<'a> Primitives<'a> {
    pub fn new(setup: &'a Setup, present: &[String], field_unit: f64) -> Result<Self> {
        let found = |name: &'a str| present.iter().any(|field| field == name).then_some(name);
        let species = setup
            .gas
            .species()
            .iter()
            .map(|species| species.name.as_str());
        let scalars: Vec<&str> = species
            .chain(setup.tracers.iter().map(String::as_str))
            .collect();
        let required = [FLUID[DENSITY], FLUID[PRESSURE]];
        if let Some(name) = required
            .iter()
            .chain(&scalars)
            .find(|name| found(name).is_none())
        {
            let reason = format!("it has no `{name}`, only: {}", present.join(", "));
            return Err(unusable(setup, reason));
        }
        let fields = FLUID
            .map(found)
            .into_iter()
            .chain([None])
            .chain(scalars.into_iter().map(Some));
        Ok(Self {
            setup,
            fields: fields.collect(),
            field_unit,
        })
    }

    pub fn reads(&self, name: &str) -> bool {
        self.fields.contains(&Some(name))
    }

    /// Fills in a block's `conserved` variables from the arrays that `read` returns.
    pub fn convert(
        &self,
        domain: &Domain,
        block: BlockId,
        read: impl Fn(&str) -> fluxweave_flash::Result<Vec<f64>>,
        conserved: &mut [f64],
    ) -> Result<()> {
        let cells = domain.cells_per_block();
        for (field, values) in self.fields.iter().zip(conserved.chunks_mut(cells)) {
            match field {
                Some(name) => values
                    .copy_from_slice(&read(name).map_err(|error| unusable(self.setup, error))?),
                None => values.fill(0.0),
            }
        }
        let mut state = Vec::new();
        for cell in 0..cells {
            state.clear();
            state.extend(conserved[cell..].iter().step_by(cells));
            if let Some(fault) = self.fault(&state) {
                let side = domain.block_side();
                let centre = domain
                    .cell_centre(block, [cell % side, cell / side % side, cell / side / side]);
                return Err(unusable(
                    self.setup,
                    format!("{fault} at {:?}", &centre[..domain.dimension()]),
                ));
            }
            self.make_conserved(&mut state);
            for (target, &value) in conserved[cell..].iter_mut().step_by(cells).zip(&state) {
                *target = value;
            }
        }
        Ok(())
    }

    fn fault(&self, state: &[f64]) -> Option<String> {
        let fractions = FIRST_SCALAR..FIRST_SCALAR + self.setup.gas.species().len();
        let is_bad = |&index: &usize| {
            let value = state[index];
            !value.is_finite()
                || ([DENSITY, PRESSURE].contains(&index) && value <= 0.0)
                || (fractions.contains(&index) && value < -FRACTION_TOLERANCE)
        };
        if let Some(index) = (0..state.len()).find(is_bad) {
            return Some(format!("`{}` is {:?}", self.fields[index]?, state[index]));
        }
        let sum: f64 = state[fractions.clone()].iter().sum();
        (!fractions.is_empty() && (sum - 1.0).abs() > FRACTION_TOLERANCE)
            .then(|| format!("the mass fractions add up to {sum:?}"))
    }

    fn make_conserved(&self, state: &mut [f64]) {
        let scale =
            |values: &mut [f64], factor: f64| values.iter_mut().for_each(|value| *value *= factor);
        let square = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let fractions = &mut state[FIRST_SCALAR..][..self.setup.gas.species().len()];
        fractions
            .iter_mut()
            .for_each(|fraction| *fraction = fraction.max(0.0));
        scale(fractions, fractions.iter().sum::<f64>().recip());
        let gamma = mixture_gamma(&self.setup.gas, fractions);
        let density = state[DENSITY];
        scale(&mut state[MAGNETIC], self.field_unit);
        state[PRESSURE] = state[PRESSURE] / (gamma - 1.0)
            + 0.5 * (density * square(&state[VELOCITY]) + square(&state[MAGNETIC]));
        scale(&mut state[VELOCITY], density);
        scale(&mut state[FIRST_SCALAR..], density);
    }
}

fn mixture_gamma(gas: &Gas, fractions: &[f64]) -> f64 {
    match gas {
        Gas::Ideal { gamma } => *gamma,
        Gas::Mixture(species) => {
            let parts = || species.iter().zip(fractions);
            let cp: f64 = parts()
                .map(|(species, fraction)| fraction * species.cv * species.gamma)
                .sum();
            cp / parts()
                .map(|(species, fraction)| fraction * species.cv)
                .sum::<f64>()
        }
    }
}
