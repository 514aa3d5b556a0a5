//! What radiation adds to a step on one core.
//!
//! The gas is uniform but for a ripple, and equally hot whether ionised or not, so that the fluid
//! does the same work with and without radiation. It is smooth, which is the fluid's cheapest case.

use std::error::Error;
use std::time::Instant;

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GAS: &str = r#"
    [domain]
    lower = [0, 0, 0]
    upper = ["3*pc", "3*pc", "3*pc"]
    boundary = "outflow"
    [gas]
    gamma = "5/3"
    [definitions]
    rho = "5.21e-21*(1 + 0.01*sin(2*x/pc)*sin(3*y/pc + z/pc))"
    [initial]
    density = "rho"
    pressure = "2e4*rho*kB/mp"
    [time]
    end = "Myr"
"#;

/// Photons per second that ionise a cubic parsec of that gas.
const RATE_PER_VOLUME: f64 = 7.7e49;
const BOX_VOLUME: f64 = 27.0;

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:<9}{:>8}{:>7}{:>9}{:>13}{:>13}{:>8}",
        "method", "sources", "cells", "ionised", "ns without", "ns with", "ratio"
    );
    for (method, sources, cells, supply) in [
        ("rays", 1, 64, 0.25),
        ("rays", 1, 64, 4.0),
        ("treeray", 1, 64, 0.25),
        ("rays", 100, 32, 0.25),
        ("treeray", 100, 32, 0.25),
    ] {
        let mut dark = start(GAS, cells)?;
        let mut lit = start(&with_sources(method, sources, supply), cells)?;
        let (mut without, mut with) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..if method == "rays" && sources == 1 {
            8
        } else {
            3
        } {
            without = without.min(time_step(&mut dark)?);
            with = with.min(time_step(&mut lit)?);
        }
        let radius = lit.totals().front_radius.unwrap_or(0.0) / fluxweave_setups::units::PARSEC;
        let ionised = 100.0 * 4.0 / 3.0 * std::f64::consts::PI * radius.powi(3) / BOX_VOLUME;
        println!(
            "{method:<9}{sources:>8}{cells:>6}³{ionised:>8.0}%{without:>13.0}{with:>13.0}{:>8.2}",
            with / without
        );
    }
    Ok(())
}

/// One source in the middle or many at random, which together could ionise `supply` times the box.
fn with_sources(method: &str, count: usize, supply: f64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let rate = supply * BOX_VOLUME * RATE_PER_VOLUME / count as f64;
    let mut text =
        format!("{GAS}\n[radiation]\nmethod = \"{method}\"\nneutral_temperature = 2e4\n");
    for _ in 0..count {
        let position = [(); 3].map(|()| {
            format!(
                "{}*pc",
                if count == 1 {
                    1.5
                } else {
                    random.random_range(0.3..2.7)
                }
            )
        });
        text += &format!("[[radiation.sources]]\nposition = {position:?}\nrate = {rate:e}\n");
    }
    text
}

fn start(text: &str, cells: usize) -> Result<Simulation, Box<dyn Error>> {
    let setup = Setup::from_toml(text, "bench", &[format!("domain.cells={cells}")])?;
    Ok(Simulation::new(&setup, Resources::threads(1)?)?)
}

/// In nanoseconds per cell.
fn time_step(simulation: &mut Simulation) -> Result<f64, Box<dyn Error>> {
    let started = Instant::now();
    simulation.step(f64::MAX, false)?;
    Ok(started.elapsed().as_secs_f64() * 1e9 / simulation.cells() as f64)
}
