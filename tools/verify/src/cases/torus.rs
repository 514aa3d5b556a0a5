//! The magnetised torus, under the blended scheme and under finite volumes alone.

use std::f64::consts::TAU;

use fluxweave_plot::{Figure, Palette, Snapshot, Treatment, View};

use super::{Case, mesh_name};
use crate::check::Limit::{AtLeast, AtMost};
use crate::error::Result;
use crate::measures::{greatest, least, mean, mean_distance};
use crate::runs::{Plan, Run};
use crate::trial::{ROUND_OFF, Trial};

pub(super) const TORUS: Case = Case {
    name: "torus",
    basis: "No reference exists, since the torus is unstable. It lies in the paper's thin gas, and a ripple in its pressure breaks \
        the mesh's symmetry, which would hold its instabilities back. With the blended scheme and with finite volumes alone it \
        must run to the end, gain no mass, and keep a time step of at least 1% of its first. At 128³ and finer, where the start \
        is resolved, less than a fifth of the density may change in the first period.",
    conduct: torus,
};

const RIPPLED_PRESSURE: &str = "if(inside, p*(1 + 0.05*sin(3*x + 2*y + 4*z + 1)), halo)";

fn torus(trial: &mut Trial) -> Result {
    let meshes: &[[usize; 2]] =
        trial.size(&[[16, 32]], &[[64, 64]], &[[64, 64], [64, 128], [64, 256]]);
    for &mesh in meshes {
        // The runs and pictures of all but the finest mesh carry its size in their names.
        let tag = (Some(&mesh) != meshes.last()).then(|| mesh[1].to_string());
        let runs = [
            ("blend", evolve(trial, "blend", mesh, tag.as_deref())?),
            ("fv", evolve(trial, "fv", mesh, tag.as_deref())?),
        ];
        let start = runs[0].1.plot_at(0.0)?;
        if mesh[1] >= 128 {
            let density = |snapshot: &Snapshot| snapshot.average("density", [128; 3]);
            let (before, after) = (density(&start)?, density(&runs[0].1.plot_at(TAU)?)?);
            trial.check(
                format!(
                    "relative change of density in the first period, {}",
                    mesh_name(mesh, 3)
                ),
                mean_distance(&before, &after) / mean(&before),
                AtMost(0.2),
            );
        }
        let suffix = tag.map_or(String::new(), |tag| format!("-{tag}"));
        draw(trial, &suffix, &start, &runs)?;
    }
    Ok(())
}

fn evolve(trial: &mut Trial, mode: &str, mesh: [usize; 2], tag: Option<&str>) -> Result<Run> {
    let variant: Vec<_> = [(mode != "blend").then_some(mode), tag]
        .into_iter()
        .flatten()
        .collect();
    let plan = Plan::new(TORUS.name, &variant.join("-"))
        .mesh(mesh)
        .set("constants.ambient", "1e-5")
        .set("initial.pressure", RIPPLED_PRESSURE)
        .set("scheme.mode", mode)
        .set("time.end", trial.size("2*pi", "16*pi", "16*pi"));
    let run = trial.run(plan)?;
    // Steps that land on an output time are cut short, so each is judged together with its neighbours.
    let steps: Vec<_> = run.column("dt")?[1..]
        .windows(3)
        .map(|steps| greatest(steps.iter().copied()))
        .collect();
    let label = format!("{mode}, {}", mesh_name(mesh, 3));
    trial.check(
        format!("shortest time step over the first, {label}"),
        least(steps.iter().map(|step| step / steps[0])),
        AtLeast(0.01),
    );
    let mass = run.column("mass")?;
    trial.check(
        format!("relative gain of mass, {label}"),
        greatest(mass.iter().map(|now| now / mass[0] - 1.0)),
        ROUND_OFF,
    );
    Ok(run)
}

fn draw(trial: &mut Trial, suffix: &str, start: &Snapshot, runs: &[(&str, Run)]) -> Result {
    let mut density = View::new("density");
    (density.log, density.min, density.max) = (true, Some(1e-5), Some(1.0));
    let mut magnetic = View::new("magnetic_pressure");
    (magnetic.log, magnetic.min, magnetic.max) = (true, Some(1e-6), Some(0.03));
    (magnetic.field_lines, magnetic.palette) = (true, Some(Palette::Inferno));

    let mut gas = with_planes(Figure::new(2), &density, "start", start)?;
    let mut field = Figure::new(2);
    for (mode, run) in runs {
        let end = run.end()?;
        let label = format!("{mode}, period {:.0}", end.time() / TAU);
        gas = with_planes(gas, &density, &label, &end)?;
        field = with_planes(field, &magnetic, &label, &end)?;
    }
    let caption = "The torus from above and from the side: at the start, and at the end under each scheme. It spreads into a disc.";
    trial.picture(&format!("torus-density{suffix}"), caption, gas)?;
    trial.picture(
        &format!("torus-field{suffix}"),
        "The magnetic pressure and field lines at the end.",
        field,
    )
}

/// Adds the middle planes from above and from the side.
fn with_planes(figure: Figure, view: &View, label: &str, snapshot: &Snapshot) -> Result<Figure> {
    let mut from_the_side = view.clone();
    from_the_side.axes[1] = Treatment::Middle;
    Ok(figure
        .with(view.map(snapshot)?.title(format!("{label}, z = 0")))
        .with(
            from_the_side
                .map(snapshot)?
                .title(format!("{label}, y = 0")),
        ))
}
