//! Evening out the tasks that the system interrupted.
//!
//! An interruption of a few milliseconds is nothing to one worker, but replayed as one long task it
//! would keep a hundred workers waiting.

use std::collections::BTreeMap;

use super::dag::Dag;
use super::model::Trace;
use super::{share, total};

/// A task that takes this many times its usual time was interrupted.
const OUTLIER_FACTOR: f64 = 2.0;
/// With fewer runs of a graph there is no usual time.
const FEWEST_RUNS: usize = 3;

/// Cuts each outlier to the median time of its task, and spreads the time cut over all tasks of the
/// run, so that no work is lost. `dags` are those of the trace's runs. Returns the share of time moved.
pub(super) fn spread(trace: &Trace, dags: &mut [Dag]) -> f64 {
    let work = |dag: &Dag| total(dag.nodes.iter().map(|node| node.seconds));
    let all_work = total(dags.iter().map(work));
    let mut by_graph: BTreeMap<Vec<_>, Vec<&mut Dag>> = BTreeMap::new();
    for (run, dag) in trace.runs.iter().zip(dags) {
        let graphs = run.parts.iter().map(|(&rank, part)| (rank, part.graph));
        by_graph.entry(graphs.collect()).or_default().push(dag);
    }
    let mut moved = 0.0;
    for runs in by_graph
        .into_values()
        .filter(|runs| runs.len() >= FEWEST_RUNS)
    {
        let median = |node: usize| {
            let mut times: Vec<f64> = runs.iter().map(|dag| dag.nodes[node].seconds).collect();
            *times
                .select_nth_unstable_by(runs.len() / 2, f64::total_cmp)
                .1
        };
        let medians: Vec<f64> = (0..runs[0].nodes.len()).map(median).collect();
        for dag in runs {
            let measured = work(dag);
            for (node, &median) in dag.nodes.iter_mut().zip(&medians) {
                if median > 0.0 && node.seconds > OUTLIER_FACTOR * median {
                    node.seconds = median;
                }
            }
            let kept = work(dag);
            dag.nodes
                .iter_mut()
                .for_each(|node| node.seconds *= share(measured, kept));
            moved += measured - kept;
        }
    }
    share(moved, all_work)
}
