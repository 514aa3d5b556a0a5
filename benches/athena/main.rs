//! Fluxweave against Athena++, in turn on the same problems.
//!
//! Environment variables name ready binaries by their problem generator: `ATHENA_LINEAR_WAVE`,
//! `ATHENA_LINEAR_WAVE_AVX2`, `ATHENA_ORSZAG_TANG` and `ATHENA_CPAW`.

#[path = "../support/fast_wave.rs"]
mod fast_wave;
mod peer;

use std::time::Instant;

use fast_wave::{best_of, fast_wave, rate, timed_steps};
use fluxweave_test_support::Sandbox;
use peer::Peer;

const ROUNDS: usize = 3;
const FAST_WAVE: &str = "<problem>\nwave_flag = 0\namp = 1e-6\nvflow = 0\n";

fn main() {
    for (cells, cores) in [(64, 1), (64, 2), (128, 1), (128, 2)] {
        smooth("ATHENA_LINEAR_WAVE", "auto", cells, cores);
    }
    smooth("ATHENA_LINEAR_WAVE_AVX2", "avx2", 64, 1);
    vortex();
    alfven_wave();
}

fn compare(title: &str, ours: f64, theirs: f64, peer: &Peer) {
    println!(
        "{title}: {:.2} against {:.2} million cell updates a second (its blocks {:?}): {:.2} times",
        ours / 1e6,
        theirs / 1e6,
        &peer.block[..peer.dimension],
        ours / theirs
    );
}

fn smooth(variable: &str, simd: &str, cells: u64, cores: u64) {
    let Some(peer) = Peer::from_environment(variable, 3, cells, FAST_WAVE) else {
        return;
    };
    let peer = Peer {
        ranks: cores,
        max_steps: Some(1 + timed_steps(cells)),
        ..peer
    }
    .with_best_block();
    let run = fast_wave(cells)
        .threads(cores as usize)
        .args(&["--simd", simd]);
    let [ours, theirs] = best_of(ROUNDS, [&|| rate(&run.succeeds()), &|| peer.run().rate]);
    compare(
        &format!("Fast wave, {cells}³, {cores} core(s), {simd}"),
        ours,
        theirs,
        &peer,
    );
}

fn vortex() {
    const CELLS: usize = 256;
    let output = "<output1>\nfile_type = tab\nvariable = d\ndata_format = %.8e\ndt = 0.5\n";
    let Some(peer) = Peer::from_environment("ATHENA_ORSZAG_TANG", 2, CELLS as u64, output) else {
        return;
    };
    let peer = Peer {
        extent: [-0.5, 0.5],
        end: 0.5,
        ..peer
    }
    .with_best_block();
    let run = Sandbox::new()
        .run("orszag-tang")
        .set("domain.cells", CELLS)
        .set("refine.levels", 0)
        .set("output.plot_every", "default")
        .args(&["--overwrite"]);
    let rounds = (0..ROUNDS).map(|_| (run.succeeds(), peer.run()));
    let (ours, theirs): (Vec<_>, Vec<_>) = rounds.unzip();
    let ours = ours
        .iter()
        .map(|run| {
            (
                rate(run),
                run.summary()["wall_seconds"].as_f64().unwrap(),
                run,
            )
        })
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap();
    let theirs = theirs
        .iter()
        .max_by(|a, b| a.rate.total_cmp(&b.rate))
        .unwrap();
    compare("Orszag-Tang, 256², to t = 0.5", ours.0, theirs.rate, &peer);

    // Athena++ centres the same flow on the origin, at 25/(36π) of the density.
    let mut density = vec![f64::NAN; CELLS * CELLS];
    for file in std::fs::read_dir(theirs.folder.path())
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let table = if file.to_string_lossy().ends_with("00001.tab") {
            std::fs::read_to_string(file).unwrap()
        } else {
            String::new()
        };
        for row in table.lines().filter(|line| !line.starts_with('#')) {
            let numbers: Vec<f64> = row
                .split_whitespace()
                .map(|word| word.parse().unwrap())
                .collect();
            let [i, j] =
                [numbers[1], numbers[3]].map(|place| ((place + 0.5) * CELLS as f64) as usize);
            density[i + CELLS * j] = numbers[4] * 36.0 * std::f64::consts::PI / 25.0;
        }
    }
    let error = |density: &[f64]| {
        let reference = include_str!("../../tests/reference/orszag-tang.csv")
            .lines()
            .skip(1);
        let differences = reference.enumerate().map(|(cell, row)| {
            let first = 2 * (cell % 128 + CELLS * (cell / 128));
            let mean = [0, 1, CELLS, CELLS + 1]
                .iter()
                .map(|offset| density[first + offset])
                .sum::<f64>()
                / 4.0;
            (mean - row.split(',').next().unwrap().parse::<f64>().unwrap()).abs()
        });
        differences.sum::<f64>() / (128.0 * 128.0)
    };
    println!(
        "  wall time {:.1} s against {:.1} s",
        ours.1, theirs.wall_seconds
    );
    println!(
        "  mean density error {:.2e} against {:.2e}",
        error(&ours.2.field("dens").values),
        error(&density)
    );
}

fn alfven_wave() {
    let problem = "<problem>\ncompute_error = 1\nb_par = 1\nb_perp = 0.1\npres = 0.1\nv_par = 0\nang_2 = 0\ndir = 1\n";
    let Some(peer) = Peer::from_environment("ATHENA_CPAW", 2, 256, problem) else {
        return;
    };
    let theirs = Peer {
        extent: [0.0, 2f64.sqrt()],
        end: 5.0,
        ..peer
    }
    .with_best_block()
    .run();
    let table = std::fs::read_to_string(theirs.folder.path().join("cpaw-errors.dat")).unwrap();
    let target: f64 = table
        .lines()
        .last()
        .unwrap()
        .split_whitespace()
        .nth(4)
        .unwrap()
        .parse()
        .unwrap();
    println!(
        "Alfvén wave: Athena++ has an error of {target:.2e} at 256² after {:.1} s",
        theirs.wall_seconds
    );
    for cells in [16, 24, 32, 48, 64] {
        let run = Sandbox::new()
            .run("alfven-wave")
            .set("domain.cells", cells)
            .args(&["--no-write", "--overwrite"]);
        let summary = run.succeeds().summary();
        let conserved = summary["error_norms"]
            .as_object()
            .unwrap()
            .iter()
            .filter(|(name, _)| !name.contains("pressure"));
        let error = conserved
            .map(|(_, norms)| norms["l1"].as_f64().unwrap().powi(2))
            .sum::<f64>()
            .sqrt();
        if error <= target {
            let [per_second] = best_of(
                ROUNDS,
                [&|| {
                    let start = Instant::now();
                    run.to_command().output().unwrap();
                    start.elapsed().as_secs_f64().recip()
                }],
            );
            return println!(
                "  {error:.2e} at {cells}² after {:.3} s: 1/{:.0} of the time",
                per_second.recip(),
                theirs.wall_seconds * per_second
            );
        }
    }
    println!("  not reached at 64²");
}
