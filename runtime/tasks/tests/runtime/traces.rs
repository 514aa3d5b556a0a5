//! What the recorder writes, read back as plain JSON.

use std::path::Path;

use fluxweave_tasks::{
    Communicator, Error, Executor, GraphBuilder, Key, Message, Options, Recorder, Store,
    TraceOptions, TraceSummary,
};
use serde_json::Value;

/// Ten steps on two ranks, each of which runs a chain of two, a send, a receive and a last task.
fn record(options: &TraceOptions, path: &Path) -> Result<TraceSummary, Error> {
    let mut outcomes = Communicator::in_process(2, |world| {
        let recorder = Recorder::new(&world, options.clone());
        let _listening = recorder.listen();
        let mut options = Options::new(2);
        options.recorder = Some(recorder.clone());
        let mut executor = Executor::new(&world, options)?;
        let messages = Store::new(executor.map("setup", 2, |_| Message::new(4)));
        let mut builder = GraphBuilder::new();
        let [fill, flux, correct] =
            ["fill", "flux", "correct"].map(|name| builder.kind(name, |_| Ok(())));
        let chain = builder.chain(&[fill, flux]);
        builder.task(chain, 0, 7).writes(&messages, 0);
        builder.send(&messages, 0, 1 - world.rank(), Key::new("faces", 0), 0);
        builder.receive(&messages, 1, 1 - world.rank(), Key::new("faces", 0), 0);
        builder.task(correct, 1, 7).reads(&messages, 1);
        let mut graph = builder.build(&mut executor)?;
        for step in 1..=10 {
            let _step = tracing::info_span!("step", step).entered();
            executor.run(&mut graph, step)?;
            tracing::info!(counter = "blocks", value = 8);
        }
        recorder.write(path)
    });
    outcomes.remove(1)
}

fn recorded(options: &TraceOptions) -> (TraceSummary, Vec<Value>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.json");
    let summary = record(options, &path).unwrap();
    let mut file: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    (
        summary,
        serde_json::from_value(file["traceEvents"].take()).unwrap(),
    )
}

fn select<'a>(events: &'a [Value], ph: &str, name: &str) -> Vec<&'a Value> {
    events
        .iter()
        .filter(|event| event["ph"] == ph && event["name"] == name)
        .collect()
}

#[test]
fn a_range_of_steps_is_merged_with_its_arrows() {
    let mut options = TraceOptions::default();
    (options.steps, options.dependencies) = (3..=5, true);
    let (summary, events) = recorded(&options);
    assert_eq!((summary.tasks, summary.dropped), (2 * 3 * 5, 0));
    for name in ["step", "fill", "flux", "send", "receive", "correct"] {
        let steps: Vec<_> = select(&events, "X", name)
            .iter()
            .map(|event| event["args"]["step"].as_u64().unwrap())
            .collect();
        assert_eq!((steps.len(), steps.iter().sum()), (6, 24_u64), "{name}");
    }
    assert_eq!(select(&events, "C", "blocks").len(), 6);
    assert_eq!(select(&events, "M", "thread_name").len(), 4);
    assert_eq!(select(&events, "X", "setup")[0]["args"]["parallel"], 2);
    for (name, count) in [("message", 6), ("dependency", 12)] {
        let (tails, heads) = (select(&events, "s", name), select(&events, "f", name));
        assert_eq!((tails.len(), heads.len()), (count, count));
        for tail in tails {
            let digits = tail["id"].as_str().unwrap().strip_prefix("0x").unwrap();
            assert!(
                u64::from_str_radix(digits, 16).is_ok(),
                "Perfetto drops such an arrow"
            );
            let head = heads.iter().find(|head| head["id"] == tail["id"]).unwrap();
            assert_eq!(head["pid"] != tail["pid"], name == "message");
            assert!(head["ts"].as_f64() >= tail["ts"].as_f64());
        }
    }
}

#[test]
fn a_full_buffer_keeps_whole_runs_and_counts_the_rest() {
    let mut options = TraceOptions::default();
    options.capacity = 20;
    let (summary, events) = recorded(&options);
    // Set-up is one event, and a step is eight: five tasks, the run, the counter and the phase.
    assert_eq!((summary.tasks, summary.dropped), (2 * 2 * 5, 2 * 8 * 8));
    assert_eq!(select(&events, "X", "correct").len(), 4);
}

#[test]
fn every_rank_hears_that_the_file_cannot_be_written() {
    let folder = tempfile::tempdir().unwrap();
    let error = record(
        &TraceOptions::default(),
        &folder.path().join("missing/trace.json"),
    )
    .unwrap_err();
    assert!(error.to_string().contains("missing/trace.json"), "{error}");
}
