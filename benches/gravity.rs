//! What self-gravity adds to a step of Evrard's collapse, on one thread.

use std::error::Error;
use std::time::Instant;

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};

/// Steps of each run. The runs take turns, and each counts with its quickest step.
const STEPS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:<24}{:>10}{:>10}{:>10}{:>14}",
        "ns per cell and step", "cells", "none", "fast", "fast / none"
    );
    for (mesh, sizes) in [
        ("uniform", [(64, 0), (128, 0)]),
        ("adaptive", [(32, 1), (32, 2)]),
    ] {
        let mut costs = Vec::new();
        for (roots, levels) in sizes {
            let (cells, [none, fast]) = step_costs(roots, levels, ["none", "fast"])?;
            let label = format!("{mesh}, {}³", roots << levels);
            println!(
                "{label:<24}{cells:>10}{none:>10.0}{fast:>10.0}{:>14.2}",
                fast / none
            );
            costs.push(fast);
        }
        println!(
            "{mesh}: with fast gravity a cell costs {:.2} times as much at 128³ as at 64³",
            costs[1] / costs[0]
        );
    }
    let (_, [fast, tree]) = step_costs(32, 0, ["fast", "tree"])?;
    println!(
        "uniform, 32³: a step with the tree costs {:.0} times one with fast gravity",
        tree / fast
    );
    Ok(())
}

/// The number of cells, and the nanoseconds per cell and step with each solver.
fn step_costs(
    roots: usize,
    levels: usize,
    solvers: [&str; 2],
) -> Result<(u64, [f64; 2]), Box<dyn Error>> {
    let mut runs = Vec::new();
    for solver in solvers {
        let mut overrides = vec![
            format!("domain.cells={roots}"),
            format!("refine.levels={levels}"),
            format!("gravity.self={solver}"),
        ];
        if levels == 0 {
            overrides.push("refine.region=default".into());
        }
        runs.push(Simulation::new(
            &Setup::load("evrard", &overrides)?,
            Resources::threads(1)?,
        )?);
    }
    let mut costs = [f64::INFINITY; 2];
    for _ in 0..STEPS {
        for (run, cost) in runs.iter_mut().zip(&mut costs) {
            let start = Instant::now();
            run.step(f64::INFINITY, false)?;
            *cost = cost.min(1e9 * start.elapsed().as_secs_f64() / run.cells() as f64);
        }
    }
    Ok((runs[0].cells(), costs))
}
