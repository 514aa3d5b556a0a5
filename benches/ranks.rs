//! Two ranks against one on a smooth 64³ problem, and how well each schedule hides slow messages.

#[path = "support/fast_wave.rs"]
mod fast_wave;

use fast_wave::{best_of, fast_wave, rate};

const CELLS: u64 = 64;
const ROUNDS: usize = 4;
const STAGES: f64 = 4.0;

fn measure(ranks: usize, flags: &[&str]) -> f64 {
    rate(
        &fast_wave(CELLS)
            .ranks(ranks)
            .args(&["--pin"])
            .args(flags)
            .succeeds(),
    )
}

fn main() {
    let prompt = |schedule| move || measure(2, &["--schedule", schedule]);
    let [one, steal, barrier] = best_of(
        ROUNDS,
        [&|| measure(1, &[]), &prompt("steal"), &prompt("barrier")],
    );
    println!("Two ranks against one, a thread each (best of {ROUNDS})");
    println!(
        "   steal: {:.2} times\n barrier: {:.2} times",
        steal / one,
        barrier / one
    );

    let stage_seconds = CELLS.pow(3) as f64 / steal / STAGES;
    let delay = &format!("{:.0}us", 1e6 * stage_seconds / 4.0);
    let late = |schedule| move || measure(2, &["--schedule", schedule, "--message-delay", delay]);
    let [late_steal, late_barrier] = best_of(ROUNDS, [&late("steal"), &late("barrier")]);
    let slowdown = |prompt: f64, late: f64| 100.0 * (prompt / late - 1.0);
    println!("\nTime lost when every message is a quarter of a stage late ({delay})");
    println!(
        "   steal: {:.1}%\n barrier: {:.1}%",
        slowdown(steal, late_steal),
        slowdown(barrier, late_barrier)
    );
    let loss = |prompt: f64, late: f64| late.recip() - prompt.recip();
    println!(
        "Stealing loses {:.2} of the time that barriers lose",
        loss(steal, late_steal) / loss(barrier, late_barrier)
    );
}
