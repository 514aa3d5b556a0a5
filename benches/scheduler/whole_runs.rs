//! Tracing and prediction on real runs of the program.

use fluxweave_test_support::{Invocation, Outcome, Sandbox};
use serde_json::Value;

use crate::fast_wave::{best_of, fast_wave, rate, timed_steps};

const CELLS: u64 = 64;

fn on_two_threads(flags: &[&str]) -> f64 {
    rate(&fast_wave(CELLS).threads(2).args(flags).succeeds())
}

pub fn tracing() {
    let [plain, traced] = best_of(
        6,
        [&|| on_two_threads(&[]), &|| on_two_threads(&["--trace"])],
    );
    let slowdown = 100.0 * (plain / traced - 1.0);
    println!("\nTracing slows a smooth 64^3 run on 2 threads by {slowdown:.1}% (best of 6)");
}

pub fn prediction() {
    println!("\nTwo workers, predicted from a one-worker trace of a smooth 64^3 run (best of 3)");
    let traces = [(); 3].map(|()| trace(fast_wave(CELLS)));
    let fastest = traces
        .iter()
        .max_by(|a, b| rate(a).total_cmp(&rate(b)))
        .unwrap();
    let under = |schedule| move || on_two_threads(&["--schedule", schedule]);
    let rates = best_of(3, [&under("steal"), &under("barrier")]);
    for (point, rate) in predict(fastest, "2").iter().zip(rates) {
        let measured = (timed_steps(CELLS) * CELLS.pow(3)) as f64 / rate;
        let predicted = point["seconds"].as_f64().unwrap();
        let (schedule, error) = (
            point["schedule"].as_str().unwrap(),
            100.0 * (predicted / measured - 1.0),
        );
        println!(
            "{schedule:>8}: predicted {predicted:.3} s, measured {measured:.3} s, error {error:+.1}%"
        );
    }

    // The mesh is adapted every 24 steps, so steps 2 to 25 hold one whole cycle.
    let blast = Sandbox::new()
        .run("blast")
        .set("domain.cells", 32)
        .set("refine.levels", 2)
        .max_steps(25);
    let traced = trace(blast.args(&["--no-write"]));
    println!(
        "\n128 workers, predicted for the adaptive blast at an effective 128^3 ({} blocks)",
        traced.history().first("blocks")
    );
    for point in predict(&traced, "128") {
        let figure = |name: &str| point[name].as_f64().unwrap();
        let (efficiency, between) = (
            100.0 * figure("efficiency"),
            100.0 * (1.0 - figure("graph_seconds") / figure("seconds")),
        );
        let schedule = point["schedule"].as_str().unwrap();
        println!(
            "{schedule:>8}: efficiency {efficiency:.1}%, with {between:.1}% of the time between graphs"
        );
    }
}

/// Traces all steps but the first, which warms up.
fn trace(run: Invocation) -> Outcome {
    run.args(&["--trace-steps", "2..", "--trace-events", "4000000"])
        .succeeds()
}

/// The points for the stealing and the barrier schedule.
fn predict(traced: &Outcome, workers: &str) -> [Value; 2] {
    let folder = traced.folder.to_str().unwrap();
    let text = Sandbox::new()
        .command(&["trace", folder, "--json", "--predict", workers])
        .succeeds()
        .stdout;
    let mut report: Value = serde_json::from_str(&text).unwrap();
    serde_json::from_value(report["prediction"]["points"].take()).unwrap()
}
