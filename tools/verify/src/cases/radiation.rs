//! HII regions.

use std::f64::consts::{FRAC_PI_2, PI};

use fluxweave_plot::canvas::Pen;
use fluxweave_plot::plotters::style::RED;
use fluxweave_plot::{Axis, Figure, LineChart, Palette, Series, Treatment, Unit, View};
use fluxweave_setups::units::{PARSEC, SOLAR_MASS, YEAR};

use super::{Case, mesh_name};
use crate::check::Limit::{Above, AtMost, Below};
use crate::error::Result;
use crate::measures::{greatest, interpolate};
use crate::reference;
use crate::runs::{Plan, Run};
use crate::trial::Trial;

const MEGAYEAR: f64 = 1e6 * YEAR;

pub(super) const STARBENCH: Case = Case {
    name: "starbench",
    basis: "Reference: the StarBench formula for the radius of the ionisation front (Bisbas et al. 2015). The error is the largest \
            relative difference from 0.1 to 0.8 Myr. Later the shell leaves the domain, and the front departs from the formula.",
    conduct: starbench,
};

pub(super) const FRACTAL_CLOUD: Case = Case {
    name: "fractal-cloud",
    basis: "No reference exists. The cloud must hold its 10⁴ solar masses, to 1%: the whole mass less the uniform gas around it. \
            The gas may not recombine faster than the star ionises it, to 10% for the flow within one step, and the front \
            must pass the Strömgren radius of the mean density.",
    conduct: fractal_cloud,
};

fn in_parsecs(field: &str) -> View {
    let mut view = View::new(field);
    (view.length, view.time, view.log) =
        (Unit::new("pc", PARSEC), Unit::new("Myr", MEGAYEAR), true);
    view
}

/// The front's radius in parsecs against time in megayears.
fn front(run: &Run) -> Result<Vec<(f64, f64)>> {
    Ok(run
        .curve("front_radius")?
        .into_iter()
        .map(|(time, radius)| (time / MEGAYEAR, radius / PARSEC))
        .collect())
}

fn starbench(trial: &mut Trial) -> Result {
    let reference = reference::starbench();
    let expected = reference.points("t_Myr", "starbench_pc")?;
    let (judged_until, end) = trial.size((0.2, 0.2), (0.8, 0.8), (0.8, 1.5));
    let mut chart = LineChart::new(
        "The ionisation front",
        Axis::new("time [Myr]").range(0.0, end),
        Axis::new("radius [pc]").min(0.0),
    );
    let mut fronts = Vec::new();
    let mut follow = |trial: &mut Trial, variant, method: &str, mesh| -> Result<(Run, f64)> {
        let plan = Plan::new(STARBENCH.name, variant)
            .mesh(mesh)
            .set("radiation.method", method);
        let run = trial.run(plan.set("time.end", format!("{end}*Myr")))?;
        let found = front(&run)?;
        let judged = found
            .iter()
            .filter(|point| (0.1..=judged_until + 1e-9).contains(&point.0));
        let error = greatest(
            judged.map(|&(time, radius)| (radius / interpolate(&expected, time) - 1.0).abs()),
        );
        let series = Series::new(format!("{method}, {}³", mesh[1]), found);
        // The two methods lie on top of each other.
        fronts.push(if method == "treeray" {
            series.dashed()
        } else {
            series
        });
        Ok((run, error))
    };

    let (mut run, coarse_error) = follow(trial, "coarse", "rays", [32, 32])?;
    if trial.is_quick() {
        trial.check(
            "error of the front up to 0.2 Myr, rays, 32³",
            coarse_error,
            AtMost(0.15),
        );
    } else {
        let mesh = [32, trial.size(32, 64, 128)];
        let (fine, error) = follow(trial, "", "rays", mesh)?;
        trial.check(
            format!("error of the front, rays, {}", mesh_name(mesh, 3)),
            error,
            AtMost(0.10),
        );
        trial.check(
            "that error over the one at 32³",
            error / coarse_error,
            Below(1.0),
        );
        let (_, error) = follow(trial, "treeray", "treeray", [32, 32])?;
        trial.check("error of the front, treeray, 32³", error, AtMost(0.15));
        run = fine;
    }

    chart = fronts
        .into_iter()
        .fold(chart, LineChart::with)
        .with(Series::new("StarBench", expected.clone()).reference());
    chart = chart.with(
        Series::new("Spitzer", reference.points("t_Myr", "spitzer_pc")?)
            .reference()
            .dashed(),
    );
    let mut figure = Figure::new(3).with(chart);
    for time in [judged_until / trial.size(2.0, 4.0, 4.0), judged_until] {
        let radius = interpolate(&expected, time);
        let arc = (0..=90)
            .map(|degree| (f64::from(degree) / 90.0 * FRAC_PI_2).sin_cos())
            .map(|(y, x)| (radius * x, radius * y));
        let mut view = in_parsecs("density");
        (view.axes[2], view.blocks) = (Treatment::At(0.0), true);
        let slice = view.map(&run.plot_at(time * MEGAYEAR)?)?;
        figure = figure.with(slice.with_line(arc.collect(), Pen::new(RED, 2.0).dashed()));
    }
    let caption = "The front against time, and the ionised bubble. Its dense shell runs ahead, and has nearly left the box by 0.8 Myr. \
        The dashed arc is the StarBench radius.";
    trial.picture("starbench", caption, figure)
}

fn fractal_cloud(trial: &mut Trial) -> Result {
    const MASS: f64 = 1e4 * SOLAR_MASS;
    const RADIUS: f64 = 6.4 * PARSEC;
    let mesh = [32, trial.size(32, 64, 128)];
    let plan = Plan::new(FRACTAL_CLOUD.name, "")
        .mesh(mesh)
        .set("time.end", trial.size("0.25*Myr", "Myr", "Myr"));
    let run = trial.run(plan)?;
    let radiation = run
        .setup
        .radiation
        .as_ref()
        .ok_or_else(|| run.complain("has no radiation"))?;
    let (start, end) = (run.plot_at(0.0)?, run.end()?);
    let (cells, lower) = (mesh[1], start.lower()[0]);
    let width = (start.upper()[0] - lower) / cells as f64;

    let cloud_volume = 4.0 / 3.0 * PI * RADIUS.powi(3);
    let ambient = start.average("density", [cells; 3])?[0];
    let mass = run.column("mass")?[0] - ambient * ((cells as f64 * width).powi(3) - cloud_volume);
    trial.check(
        format!("relative error of the cloud's mass, {}", mesh_name(mesh, 3)),
        (mass / MASS - 1.0).abs(),
        AtMost(0.01),
    );

    let emitted: f64 = radiation.sources.iter().map(|source| source.rate).sum();
    let recombining =
        |density: f64| radiation.recombination * (density / radiation.particle_mass).powi(2);
    let gas = end
        .average("density", [cells; 3])?
        .into_iter()
        .zip(end.average("ionised_fraction", [cells; 3])?);
    let recombined = gas
        .map(|(density, ionised)| ionised * recombining(density))
        .sum::<f64>()
        * width.powi(3);
    trial.check(
        "recombinations over emitted photons at the end",
        recombined / emitted,
        AtMost(1.1),
    );
    let stromgren = (emitted / recombining(MASS / cloud_volume) / (4.0 / 3.0 * PI)).cbrt();
    let reached = run
        .column("front_radius")?
        .last()
        .map_or(f64::NAN, |radius| radius / stromgren);
    trial.check(
        "last front radius over the Strömgren radius",
        reached,
        Above(1.0),
    );

    let mut column = in_parsecs("density");
    (column.axes[2], column.palette) = (Treatment::Projected, Some(Palette::Inferno));
    (column.min, column.max) = (Some(2e-3), Some(8e-2));
    let mut ionised = in_parsecs("ionised_fraction");
    ionised.log = false;
    let early = run.plot_at(0.25 * MEGAYEAR)?;
    let figure = Figure::new(2)
        .with(column.map(&start)?)
        .with(column.map(&end)?)
        .with(in_parsecs("density").map(&early)?)
        .with(ionised.map(&early)?);
    let caption = "Above, the column density in g/cm² at the start and the end: a broken shell, with pillars that point at the star. \
                   Below, the middle plane while the shell is still whole.";
    trial.picture("fractal-cloud", caption, figure)
}
