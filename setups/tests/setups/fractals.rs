//! The fractal field, measured through the formulas that use it.

use std::f64::consts::TAU;

use fluxweave_setups::{Formula, Program};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use crate::{THREE_D, assert_near, assert_refused, extended, formulas, try_extended};

const SIDE: usize = 128;
const FRACTAL: &str =
    "velocity = ['f', 0, 0]\nvector_potential = [0, 0, 'f']\n[[fractals]]\nname = 'f'\n";

fn field(more: &str, overrides: &[&str]) -> Formula {
    let setup = extended(&format!("{FRACTAL}{more}"), &[&THREE_D, overrides].concat());
    formulas(&setup).velocity[0].clone()
}

/// The values at the fractal's own grid points, x fastest.
fn grid(field: &Formula) -> Vec<f64> {
    let centre = |index: usize| (index % SIDE) as f64 / SIDE as f64 + 0.5 / SIDE as f64;
    let [x, y, z] = [1, SIDE, SIDE * SIDE]
        .map(|stride| Vec::from_iter((0..SIDE.pow(3)).map(|i| centre(i / stride))));
    let (program, mut values) = (Program::new([field]), vec![0.0; SIDE.pow(3)]);
    program.evaluate([&x, &y, &z], 0.0, &mut program.scratch(), &mut values);
    values
}

#[test]
fn the_field_is_standardised_in_its_region_and_has_the_spectrum_of_its_dimension() {
    let values = grid(&field(
        "region = 'z < 0.5'\ndimension = 2.6\nmax_wavenumber = 50",
        &[],
    ));
    let region = &values[..values.len() / 2];
    let moments =
        [1, 2].map(|n| region.iter().map(|v| v.powi(n)).sum::<f64>() / region.len() as f64);
    assert_near(&moments, &[0.0, 1.0], 1e-10);

    let mut rows: Vec<Complex64> = values.iter().map(Complex64::from).collect();
    FftPlanner::new().plan_fft_forward(SIDE).process(&mut rows);
    let power_along_x = |k: usize| {
        rows[k..]
            .iter()
            .step_by(SIDE)
            .map(|m| m.norm_sqr())
            .sum::<f64>()
    };
    let expected = |k: i32| -> f64 {
        let squares = (-50..=50).flat_map(|j| (-50..=50).map(move |l| k * k + j * j + l * l));
        squares
            .filter(|&square| square <= 2500)
            .map(|square| f64::from(square).powf(-1.4))
            .sum()
    };
    let ratio = power_along_x(10) / power_along_x(40) / (expected(10) / expected(40));
    assert_near(&[ratio], &[1.0], 0.1);
    assert!(power_along_x(51) < 1e-20 * power_along_x(40));
}

#[test]
fn the_field_depends_on_its_seed_alone_and_is_periodic() {
    let point = [0.001, 0.37, 0.999];
    let coarse = field("", &[]);
    let value = coarse.at(point, 0.0);
    assert_eq!(field("", &["domain.cells=64"]).at(point, 0.0), value);
    assert!((field("seed = 2", &[]).at(point, 0.0) - value).abs() > 1e-3);
    assert_near(&[coarse.at([1.001, -0.63, -2.001], 0.0)], &[value], 1e-11);
}

#[test]
fn the_field_is_interpolated_smoothly_enough_to_be_a_vector_potential() {
    let setup = extended(&format!("{FRACTAL}max_wavenumber = 1"), &THREE_D);
    let state = formulas(&setup);
    let along_x = |x: f64| state.velocity[0].at([x, 0.3, 0.6], 0.0);
    // With the longest waves alone, the field along a line is a sinusoid plus a constant.
    let slope = TAU * (along_x(0.35) - along_x(0.85)) / 2.0;
    assert_near(
        &[state.magnetic[1].at([0.1, 0.3, 0.6], 0.0)],
        &[-slope],
        0.2,
    );
    let difference = (along_x(0.1001) - along_x(0.0999)) / 2e-4;
    assert_near(
        &[state.magnetic[1].at([0.1, 0.3, 0.6], 0.0)],
        &[-difference],
        1e-9,
    );
}

#[test]
fn a_field_that_cannot_be_standardised_is_refused() {
    let with = |more: &str| try_extended(&format!("{FRACTAL}{more}"), &[]);
    assert_refused(with("region = 'x > 5'"), &["test.toml:17", "nowhere"]);
    assert_refused(with("region = 'f > 0'"), &["depends on itself"]);
    assert_refused(
        with("min_wavenumber = 1.1\nmax_wavenumber = 1.2"),
        &["from 2 to 64"],
    );
}
