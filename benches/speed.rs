//! Speed and memory on the smooth 3D wave, beside what the machine can do.

#[path = "support/fast_wave.rs"]
mod fast_wave;

use std::hint::black_box;
use std::time::Instant;

use fast_wave::{best_of, fast_wave, rate};
use fearless_simd::{Level, dispatch, prelude::*};
use fluxweave_solver::InstructionSet;
use fluxweave_test_support::Sandbox;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROUNDS: usize = 3;
/// Per cell update on blocks of 16³, counted from the kernels' source. A multiply-add is two.
const OPERATIONS: f64 = 5400.0;
/// Four stages read and write the state, and one reads the step's start too. Writing costs a read.
const BYTES: f64 = (4.0 * 3.0 + 1.0) * 72.0;

/// Floating-point operations a second, in independent fused multiply-adds.
fn peak_arithmetic() -> f64 {
    #[inline(always)]
    fn spin<S: Simd>(simd: S) -> f64 {
        const REPEATS: usize = 2_000_000;
        let factor = S::f64s::splat(simd, black_box(0.999));
        let (mut sums, start) = (black_box([factor; 12]), Instant::now());
        for _ in 0..REPEATS {
            for sum in &mut sums {
                *sum = sum.mul_add(factor, factor);
            }
        }
        black_box(sums);
        (2 * REPEATS * 12 * S::f64s::LEN) as f64 / start.elapsed().as_secs_f64()
    }
    dispatch!(Level::new(), simd => spin(simd))
}

/// Bytes a second, counted as for [`BYTES`], in scaling one large array into another.
fn peak_bandwidth() -> f64 {
    let (source, mut target) = (vec![1.0f64; 1 << 24], vec![2.0; 1 << 24]);
    let start = Instant::now();
    target
        .iter_mut()
        .zip(black_box(&source))
        .for_each(|(target, source)| *target = 3.0 * source);
    3.0 * size_of_val(&black_box(&target)[..]) as f64 / start.elapsed().as_secs_f64()
}

/// The largest resident memory of a run, as Linux reports it.
fn peak_bytes(cells: u64) -> f64 {
    let mut run = fast_wave(cells).spawn();
    let (status, mut kilobytes) = (format!("/proc/{}/status", run.id()), 0.0f64);
    run.wait_until(|| {
        let text = std::fs::read_to_string(&status).unwrap_or_default();
        let peak = text.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        });
        kilobytes = kilobytes.max(peak.unwrap_or(0.0));
        false
    });
    run.wait().assert_status(0);
    1024.0 * kilobytes
}

fn main() {
    let wave = |cells, threads| move || rate(&fast_wave(cells).threads(threads).succeeds());
    let [one, two, large, arithmetic, bandwidth] = best_of(
        ROUNDS,
        [
            &wave(64, 1),
            &wave(64, 2),
            &wave(256, 1),
            &peak_arithmetic,
            &peak_bandwidth,
        ],
    );
    println!(
        "64³ on one core: {:.2} million cell updates a second",
        one / 1e6
    );
    println!("  two threads give {:.2} times that", two / one);
    println!("  a cell of 256³ costs {:.2} times as much", one / large);
    println!(
        "  {:.0}% of the peak arithmetic, {:.1} GFLOP/s",
        100.0 * one * OPERATIONS / arithmetic,
        arithmetic / 1e9
    );
    println!(
        "  {:.0}% of the peak bandwidth, {:.1} GB/s",
        100.0 * one * BYTES / bandwidth,
        bandwidth / 1e9
    );
    println!(
        "128³ takes {:.0} bytes a cell",
        peak_bytes(128) / 128f64.powi(3)
    );
    for set in InstructionSet::available() {
        let [speed] = best_of(
            ROUNDS,
            [&|| rate(&fast_wave(64).args(&["--simd", set.name()]).succeeds())],
        );
        println!("{set}: {:.2} times the first figure", speed / one);
    }
    let torus = Sandbox::new()
        .run("torus")
        .set("domain.cells", 64)
        .set("refine.levels", 0)
        .max_steps(30);
    println!(
        "The torus at 64³ has a PID of {:.2} µs",
        1e6 / rate(&torus.args(&["--no-write"]).succeeds())
    );
}
