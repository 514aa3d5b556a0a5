//! What the runtime costs: per task, per graph, and when tracing; and what it predicts.
//!
//! Name `tasks`, `tracing` or `prediction` to run only that part.

#[path = "../support/fast_wave.rs"]
mod fast_wave;
mod tasks;
mod whole_runs;

fn main() {
    let chosen: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let parts: [(&str, fn()); 3] = [
        ("tasks", tasks::measure),
        ("tracing", whole_runs::tracing),
        ("prediction", whole_runs::prediction),
    ];
    for (name, measure) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            measure();
        }
    }
}
