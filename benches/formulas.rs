//! What formulas cost beside the same arithmetic compiled from Rust.

use std::f64::consts::{PI, TAU};
use std::hint::black_box;
use std::time::Instant;

use fluxweave_setups::{InitialData, Program, Setup};

/// The cells of one 8³ block.
const POINTS: usize = 512;
const TIME: f64 = 0.05;

fn main() -> Result<(), fluxweave_setups::SetupError> {
    println!(
        "{:<22}{:>12}{:>12}{:>8}",
        "ns per point", "formulas", "compiled", "ratio"
    );
    if let Some(source) = Setup::load("manufactured", &[])?.source {
        compare(
            "manufactured, source",
            &source.program(),
            manufactured_source,
        );
    }
    if let InitialData::Formulas(state) = Setup::load("rotor", &[])?.initial.data {
        compare("rotor, initial state", &state.program(), rotor);
    }
    Ok(())
}

fn manufactured_source([x, y, z]: [f64; 3]) -> [f64; 8] {
    let (sine, cosine) = (TAU * (x + y + z - TIME)).sin_cos();
    let (h, slope) = (2.0 + 0.5 * sine, PI * cosine);
    let momentum = [-0.04, 1.92, 0.88].map(|offset| offset + 2.0 * h);
    let energy = 0.272 + 0.4 * h;
    [
        -0.4,
        momentum[0],
        momentum[1],
        momentum[2],
        energy,
        -0.4,
        0.4,
        0.0,
    ]
    .map(|rate| rate * slope)
}

fn rotor([x, y, _]: [f64; 3]) -> [f64; 8] {
    let (x, y) = (x - 0.5, y - 0.5);
    let taper = ((0.115 - (x * x + y * y).sqrt()) / 0.015).clamp(0.0, 1.0);
    let (spin, field) = (20.0 * taper, 5.0 / (4.0 * PI).sqrt());
    [
        1.0 + 9.0 * taper,
        -spin * y,
        spin * x,
        0.0,
        1.0,
        field,
        0.0,
        0.0,
    ]
}

fn compare(label: &str, program: &Program, compiled: impl Fn([f64; 3]) -> [f64; 8]) {
    let [x, y, z] = [1, 8, 64]
        .map(|stride| Vec::from_iter((0..POINTS).map(|i| 0.4 + (i / stride % 8) as f64 / 40.0)));
    let (mut interpreted, mut direct) = ([0.0; 8 * POINTS], [0.0; 8 * POINTS]);
    let mut scratch = program.scratch();
    let formulas = best_time(|| {
        program.evaluate(
            [&x, &y, &z],
            TIME,
            &mut scratch,
            black_box(&mut interpreted),
        )
    });
    let rust = best_time(|| {
        let (x, y, z, out) = black_box((&x, &y, &z, &mut direct));
        for (point, ((&x, &y), &z)) in x[..POINTS].iter().zip(y).zip(z).enumerate() {
            for (output, value) in compiled([x, y, z]).into_iter().enumerate() {
                out[output * POINTS + point] = value;
            }
        }
    });
    assert!(
        interpreted
            .iter()
            .zip(direct)
            .all(|(a, b)| (a - b).abs() < 1e-12)
    );
    println!(
        "{label:<22}{formulas:>12.1}{rust:>12.1}{:>8.2}",
        formulas / rust
    );
}

/// In nanoseconds per point.
fn best_time(mut batch: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        (0..20).for_each(|_| batch());
        start.elapsed().as_secs_f64() * 1e9 / (20 * POINTS) as f64
    };
    (0..500).map(time).fold(f64::INFINITY, f64::min)
}
