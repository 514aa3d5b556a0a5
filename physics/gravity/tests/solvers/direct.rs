//! Direct summation over all cells as point masses, with G = 1. It shares no code with the solvers.

use std::f64::consts::{PI, TAU};
use std::fmt;

use fluxweave_gravity::Field;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::model::{Cell, Model, distance};

/// The potential, then the acceleration.
type Values = [f64; 4];

/// The field in a random sample of cells.
pub fn sample(model: &Model) -> Vec<(Cell, Values)> {
    let (cells, domain) = (model.cells().collect::<Vec<_>>(), model.mesh.domain());
    let volume = |cell: &Cell| cell.width.iter().product::<f64>();
    let period = domain.periodic()[0].then(|| domain.extent());
    let mass: f64 = cells.iter().map(|cell| cell.density * volume(cell)).sum();
    let mean = period.map_or(0.0, |period| mass / period.iter().product::<f64>());
    let sources: Vec<_> = cells
        .iter()
        .map(|cell| (cell.centre, (cell.density - mean) * volume(cell)))
        .collect();
    let ewald = period.map(|period| Ewald::new(period, &sources));
    let field = |target: &Cell| {
        let mut values = match &ewald {
            Some(ewald) => ewald.field(target.centre, &sources),
            None => isolated(target.centre, &sources),
        };
        values[0] -= (target.density - mean) * own_integral(target.width);
        (*target, values)
    };
    cells
        .choose_multiple(&mut ChaCha8Rng::seed_from_u64(0), 500)
        .map(field)
        .collect()
}

/// The integral of 1/r over a cell, as half the flux of the radial unit vector through its faces.
fn own_integral(width: [f64; 3]) -> f64 {
    let through = |axis: usize| {
        let [a, b, c] = [0, 1, 2].map(|turn| 0.5 * width[(axis + turn) % 3]);
        let point = |index: u32| {
            [
                a,
                b * (f64::from(index % 20) + 0.5) / 20.0,
                c * (f64::from(index / 20) + 0.5) / 20.0,
            ]
        };
        (0..400)
            .map(|index| a / distance(point(index), [0.0; 3]))
            .sum::<f64>()
            * b
            * c
            / 100.0
    };
    (0..3).map(through).sum()
}

fn attract(values: &mut Values, towards: [f64; 3], potential: f64, pull: f64) {
    values[0] -= potential;
    (0..3).for_each(|axis| values[1 + axis] += pull * towards[axis]);
}

fn isolated(target: [f64; 3], sources: &[([f64; 3], f64)]) -> Values {
    let mut values = [0.0; 4];
    for &(source, mass) in sources.iter().filter(|(source, _)| *source != target) {
        let radius = distance(source, target);
        attract(
            &mut values,
            [0, 1, 2].map(|axis| source[axis] - target[axis]),
            mass / radius,
            mass / radius.powi(3),
        );
    }
    values
}

/// Ewald's sum for a neutral box, split so that only nearest images count in real space.
struct Ewald {
    period: [f64; 3],
    splitting: f64,
    /// Wave vectors, with the cosine and sine parts of minus the potential.
    waves: Vec<([f64; 3], f64, f64)>,
}

fn phase(wave: [f64; 3], point: [f64; 3]) -> f64 {
    (0..3).map(|axis| wave[axis] * point[axis]).sum()
}

impl Ewald {
    fn new(period: [f64; 3], sources: &[([f64; 3], f64)]) -> Self {
        let splitting = 7.0 / period.into_iter().fold(f64::INFINITY, f64::min);
        let [nx, ny, nz] = period.map(|length| (splitting * length) as i32);
        let modes = (-nx..=nx)
            .flat_map(|x| (-ny..=ny).flat_map(move |y| (-nz..=nz).map(move |z| [x, y, z])));
        let waves = (modes.filter(|&mode| mode > [0; 3]))
            .map(|mode| [0, 1, 2].map(|axis| TAU * f64::from(mode[axis]) / period[axis]))
            .filter(|&wave| phase(wave, wave).sqrt() < 7.0 * splitting)
            .map(|wave| {
                let squared = phase(wave, wave);
                let weight = 8.0 * PI * (-squared / (4.0 * splitting * splitting)).exp()
                    / (squared * period.iter().product::<f64>());
                let part = |of: fn(f64) -> f64| {
                    weight
                        * sources
                            .iter()
                            .map(|&(at, mass)| mass * of(phase(wave, at)))
                            .sum::<f64>()
                };
                (wave, part(f64::cos), part(f64::sin))
            });
        Self {
            period,
            splitting,
            waves: waves.collect(),
        }
    }

    fn field(&self, target: [f64; 3], sources: &[([f64; 3], f64)]) -> Values {
        let (mut values, peak) = ([0.0; 4], 2.0 * self.splitting / PI.sqrt());
        for &(source, mass) in sources {
            let towards = [0, 1, 2].map(|axis| {
                let length = source[axis] - target[axis];
                length - self.period[axis] * (length / self.period[axis]).round()
            });
            let radius = distance(towards, [0.0; 3]);
            if source == target {
                values[0] += mass * peak;
            } else if self.splitting * radius < 3.5 {
                let potential = mass * libm::erfc(self.splitting * radius) / radius;
                let gaussian = mass * peak * (-(self.splitting * radius).powi(2)).exp();
                attract(
                    &mut values,
                    towards,
                    potential,
                    (potential + gaussian) / (radius * radius),
                );
            }
        }
        for &(wave, cosine, sine) in &self.waves {
            let (sin, cos) = phase(wave, target).sin_cos();
            attract(
                &mut values,
                wave,
                cosine * cos + sine * sin,
                sine * cos - cosine * sin,
            );
        }
        values
    }
}

/// Force errors are relative to each cell's own force, potential errors to the deepest potential.
pub struct Errors {
    pub rms_force: f64,
    pub worst_force: f64,
    pub worst_potential: f64,
}

impl Errors {
    pub fn new(fields: &[Field], exact: &[(Cell, Values)]) -> Self {
        let force = |&(cell, [_, x, y, z]): &(Cell, Values)| {
            distance(cell.acceleration(fields), [x, y, z]) / distance([x, y, z], [0.0; 3])
        };
        let depth = exact
            .iter()
            .map(|(_, values)| values[0].abs())
            .fold(0.0, f64::max);
        let potential =
            |(cell, values): &(Cell, Values)| (cell.potential(fields) - values[0]).abs() / depth;
        Self {
            rms_force: (exact.iter().map(|cell| force(cell).powi(2)).sum::<f64>()
                / exact.len() as f64)
                .sqrt(),
            worst_force: exact.iter().map(force).max_by(f64::total_cmp).unwrap(),
            worst_potential: exact.iter().map(potential).max_by(f64::total_cmp).unwrap(),
        }
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            rms_force,
            worst_force,
            worst_potential,
        } = self;
        write!(
            formatter,
            "force {rms_force:.1e} RMS, {worst_force:.1e} at worst; potential {worst_potential:.1e} at worst"
        )
    }
}
