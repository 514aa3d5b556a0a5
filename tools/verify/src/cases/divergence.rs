//! Tests of how the magnetic field is carried and kept free of divergence.

use fluxweave_plot::{Axis, Figure, LineChart, Series, View};

use super::{Case, mesh_name};
use crate::check::Limit::{AtLeast, AtMost, Below};
use crate::error::Result;
use crate::measures::{drift, greatest, mean, time_average};
use crate::runs::{Plan, Run};
use crate::trial::Trial;

pub(super) const FIELD_LOOP: Case = Case {
    name: "field-loop",
    basis: "The field is too weak to act on the gas, so the loop must return to where it began. It ends in a jump at its rim. \
            The limits are the error and the loss of energy that spreading this jump evenly over two elements would cause.",
    conduct: field_loop,
};

pub(super) const CURRENT_SHEET: Case = Case {
    name: "current-sheet",
    basis: "No reference exists, since numerical resistivity sets where the sheets tear. The checks are invariants: \
            mass, total energy and the divergence of the field.",
    conduct: current_sheet,
};

fn field_loop(trial: &mut Trial) -> Result {
    const RADIUS: f64 = 0.3;
    let cells = trial.size(64, 128, 128);
    let run = trial.run(Plan::new(FIELD_LOOP.name, "").uniform(cells))?;
    let (start, end) = (run.plot_at(0.0)?, run.end()?);
    let grid = [cells, cells, 1];
    let change = |field| -> Result<Vec<f64>> {
        Ok(end
            .average(field, grid)?
            .iter()
            .zip(start.average(field, grid)?)
            .map(|(end, start)| end - start)
            .collect())
    };
    let errors: Vec<_> = change("magnetic_x")?
        .iter()
        .zip(change("magnetic_y")?)
        .map(|(x, y)| x.hypot(y))
        .collect();
    let error = mean(&errors) / mean(&start.average("field_strength", grid)?);

    // A linear ramp of width w in place of a unit jump is off by w/4 and lacks w/6 of B², per length of rim.
    let ramp = 8.0 / cells as f64 * 2.0 / RADIUS;
    let size = mesh_name([cells; 2], 2);
    trial.check(
        format!("relative error of the field, {size}"),
        error,
        AtMost(ramp / 4.0),
    );
    trial.check(
        "relative change of magnetic energy",
        drift(run.column("magnetic")?),
        AtMost(ramp / 6.0),
    );
    trial.check_mass(&run)?;

    let mut view = View::new("current_z");
    let peak = greatest(start.average("current_z", grid)?.into_iter().map(f64::abs));
    (view.min, view.max) = (Some(-peak / 2.0), Some(peak / 2.0));
    let figure = Figure::new(2).with(view.map(&start)?).with(view.map(&end)?);
    trial.picture("field-loop", "The current at the start and after two crossings: a round core, and the return current on the rim.", figure)
}

/// One problem under the three treatments of the divergence.
pub(super) struct Treatments {
    pub cleaned: Run,
    powell: Run,
    untreated: Run,
}

impl Treatments {
    pub fn run(trial: &mut Trial, problem: &'static str, cells: usize) -> Result<Self> {
        let plan = |treatment: &str| {
            Plan::new(problem, treatment)
                .uniform(cells)
                .set("scheme.divergence", treatment)
        };
        let cleaned = trial.run(plan("glm"))?;
        let step_limit = Some(2 * cleaned.column("step")?.len());
        Ok(Self {
            cleaned,
            powell: trial.run(plan("powell"))?,
            untreated: trial.run(Plan {
                step_limit,
                ..plan("none")
            })?,
        })
    }

    /// How many times larger the divergence is, on average over time, without cleaning.
    pub fn gain(&self) -> Result<f64> {
        Ok(
            time_average(&self.powell.curve("div_b")?)
                / time_average(&self.cleaned.curve("div_b")?),
        )
    }

    pub fn chart(&self, title: &str) -> Result<LineChart> {
        let cleaned = self.cleaned.curve("div_b")?;
        let typical = time_average(&cleaned);
        let y = Axis::new("mean |div B|").log().min(typical / 10.0);
        let untreated = if self.untreated.finished() {
            "none"
        } else {
            "none (breaks down)"
        };
        Ok(LineChart::new(title, Axis::new("time"), y)
            .with(Series::new(untreated, self.untreated.curve("div_b")?))
            .with(Series::new("Powell", self.powell.curve("div_b")?))
            .with(Series::new("Powell and cleaning", cleaned)))
    }
}

fn current_sheet(trial: &mut Trial) -> Result {
    let cells = trial.size(64, 128, 256);
    let runs = Treatments::run(trial, CURRENT_SHEET.name, cells)?;
    let size = mesh_name([cells; 2], 2);
    trial.check(
        format!("|div B| with Powell terms alone over that with cleaning, {size}"),
        runs.gain()?,
        AtLeast(4.0),
    );
    let drifts = drift(runs.cleaned.column("energy")?) / drift(runs.powell.column("energy")?);
    trial.check(
        "energy drift with cleaning over that with Powell terms alone",
        drifts,
        Below(1.0),
    );
    trial.check_mass(&runs.cleaned)?;

    let mut view = View::new("current_z");
    view.field_lines = true;
    let nudged = Plan::new(CURRENT_SHEET.name, "nudged").uniform(cells).set(
        "initial.velocity.0",
        "0.1*sin(2*pi*y) + 0.01*cos(4*pi*y + 1)",
    );
    let figure = Figure::new(2)
        .with(
            view.map(&runs.cleaned.end()?)?
                .title("t = 10, from the paper's start"),
        )
        .with(
            view.map(&trial.run(nudged)?.end()?)?
                .title("t = 10, from a lopsided start"),
        );
    let caption = "The current and the field lines. Each sheet tears into islands. A symmetric start holds them in balance; \
        without that symmetry they merge, as in the paper.";
    trial.picture("current-sheet", caption, figure)?;

    let mut energies = LineChart::new(
        "Energies with cleaning (solid) and without",
        Axis::new("time"),
        Axis::new("% of the initial energy"),
    );
    for (colour, (name, column)) in [
        ("total", "energy"),
        ("kinetic", "kinetic"),
        ("internal", "internal"),
        ("magnetic", "magnetic"),
    ]
    .into_iter()
    .enumerate()
    {
        let share = |name: &str, run: &Run| -> Result<Series> {
            let total = run.column("energy")?[0];
            Ok(Series::new(
                name,
                run.curve(column)?
                    .into_iter()
                    .map(|(time, energy)| (time, 100.0 * energy / total)),
            )
            .colour(colour))
        };
        energies = energies
            .with(share(name, &runs.cleaned)?)
            .with(share("", &runs.powell)?.dashed());
    }
    let figure = Figure::new(2)
        .with(runs.chart("Divergence error")?)
        .with(energies);
    trial.picture("current-sheet-history", "The divergence under each treatment, and the magnetic energy that reconnection turns into heat.", figure)
}
