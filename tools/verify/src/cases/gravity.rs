//! Gas in its own gravity.

use std::f64::consts::{PI, SQRT_2, TAU};

use fluxweave_plot::{Axis, Figure, LineChart, Series, View};

use super::{Case, mesh_name};
use crate::check::Limit::{AtMost, Below};
use crate::error::Result;
use crate::measures::{drift, greatest};
use crate::reference;
use crate::runs::{Plan, Run};
use crate::trial::Trial;

pub(super) const EVRARD: Case = Case {
    name: "evrard",
    basis: "Reference: a spherical Lagrangian solution with 8,000 shells, up to t = 1.5. The total energy includes the potential energy. \
            The quick size stops before the bounce, which 32³ cells do not resolve.",
    conduct: evrard,
};

pub(super) const JEANS_WAVE: Case = Case {
    name: "jeans-wave",
    basis: "Exact solution of the linear equations, ω² = c²k² − 4πGρ, at 32 cells to the wavelength. The paper does not have this problem.",
    conduct: jeans_wave,
};

fn total_energy(run: &Run) -> Result<Vec<(f64, f64)>> {
    Ok(run
        .curve("energy")?
        .into_iter()
        .zip(run.column("potential")?)
        .map(|((time, energy), potential)| (time, energy + potential))
        .collect())
}

fn evrard(trial: &mut Trial) -> Result {
    const PEAKED: [&str; 2] = ["kinetic", "internal"];
    let reference = reference::evrard();
    let peak_errors = |run: &Run| -> Result<Vec<f64>> {
        let peak = |values: &[f64]| greatest(values.iter().copied());
        PEAKED
            .iter()
            .map(|name| Ok((peak(run.column(name)?) / peak(reference.column(name)?) - 1.0).abs()))
            .collect()
    };
    let mesh = trial.size([16, 32], [32, 64], [32, 64]);
    let size = mesh_name(mesh, 3);
    let end = trial.size(0.8, 1.5, 1.5);
    let mut run = trial.run(Plan::new(EVRARD.name, "").mesh(mesh).set("time.end", end))?;
    let totals: Vec<_> = total_energy(&run)?
        .into_iter()
        .map(|point| point.1)
        .collect();
    trial.check(
        format!("relative change of total energy to t = {end}, {size}"),
        drift(&totals),
        AtMost(0.01),
    );
    let errors = peak_errors(&run)?;
    if !trial.is_quick() {
        for (name, error) in PEAKED.iter().zip(&errors) {
            trial.check(
                format!("relative error of the peak {name} energy"),
                *error,
                AtMost(0.15),
            );
        }
    }
    if trial.is_published() {
        for finer in [[32, 128], [64, 256]] {
            run = trial.run(Plan::new(EVRARD.name, &finer[1].to_string()).mesh(finer))?;
            let ratio = greatest(peak_errors(&run)?) / greatest(errors.iter().copied());
            trial.check(
                format!(
                    "worse peak error with {} over that with {size}",
                    mesh_name(finer, 3)
                ),
                ratio,
                Below(1.0),
            );
        }
    }

    let mut chart = LineChart::new(
        "Energies, and the reference in dashes",
        Axis::new("time").range(0.0, run.setup.time.end),
        Axis::new("energy"),
    );
    for (colour, name) in ["kinetic", "internal", "potential", "total"]
        .into_iter()
        .enumerate()
    {
        let found = if name == "total" {
            total_energy(&run)?
        } else {
            run.curve(name)?
        };
        chart = chart.with(Series::new(name, found).colour(colour));
        chart = chart.with(
            Series::new("", reference.points("t", name)?)
                .colour(colour)
                .dashed(),
        );
    }
    let mut view = View::new("density");
    (view.log, view.min, view.blocks) = (true, Some(1e-4), true);
    let figure = Figure::new(2).with(chart).with(view.map(&run.end()?)?);
    trial.picture("evrard", "The energies, and the density at the end. The core bounces near t = 1, and a shock runs out through the sphere.", figure)
}

fn jeans_wave(trial: &mut Trial) -> Result {
    const CELLS: usize = 32;
    const AMPLITUDE: f64 = 1e-6;
    const FREQUENCY: f64 = SQRT_2 * PI;
    const GROWTH_RATE: f64 = TAU;
    // The mean of cos kx over a cell is this share of its value at the centre.
    let initial = AMPLITUDE * (PI / CELLS as f64).sin() / (PI / CELLS as f64);
    let centre = |cell: usize| (cell as f64 + 0.5) / CELLS as f64;

    let mut figure = Figure::new(2);
    for (variant, unstable) in [("stable", false), ("unstable", true)] {
        // The wave is plane, so a box a quarter as wide holds the same problem.
        let (cells, upper) = trial.size(
            ("[32, 8, 8]", "[1, 0.25, 0.25]"),
            ("32", "[1, 1, 1]"),
            ("32", "[1, 1, 1]"),
        );
        let plan = Plan::new(JEANS_WAVE.name, variant)
            .set("domain.cells", cells)
            .set("domain.upper", upper)
            .set("constants.unstable", u8::from(unstable));
        let end = trial.run(plan)?.end()?;
        let (time, density) = (end.time(), end.average("density", [CELLS, 1, 1])?);
        let wave: Vec<_> = density
            .iter()
            .enumerate()
            .map(|(cell, density)| (centre(cell), (density - 1.0) / initial))
            .collect();
        let (height, shift) = if unstable {
            ((GROWTH_RATE * time).exp(), 0.0)
        } else {
            (1.0, FREQUENCY * time)
        };
        let component = |shape: fn(f64) -> f64| {
            wave.iter()
                .map(|(x, value)| value * shape(TAU * x - shift))
                .sum::<f64>()
                * 2.0
                / CELLS as f64
        };
        let (in_phase, ahead) = (component(f64::cos), component(f64::sin));
        if unstable {
            trial.check(
                "relative error of the growth rate",
                (in_phase.ln() / time / GROWTH_RATE - 1.0).abs(),
                AtMost(0.01),
            );
        } else {
            trial.check(
                "relative error of the frequency",
                (ahead.atan2(in_phase) / shift).abs(),
                AtMost(0.01),
            );
        }
        let exact = (0..=200)
            .map(|point| f64::from(point) / 200.0)
            .map(|x| (x, height * (TAU * x - shift).cos()));
        let chart = LineChart::new(
            format!("The {variant} wave at t = {time:.3}"),
            Axis::new("x"),
            Axis::new("δρ over its first amplitude"),
        );
        figure = figure.with(
            chart
                .with(Series::new("32 cells", wave).markers())
                .with(Series::new("exact", exact).reference()),
        );
    }
    trial.picture(
        "jeans-wave",
        "The stable wave after one period, and the unstable one after growing by e^π.",
        figure,
    )
}
