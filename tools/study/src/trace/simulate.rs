//! Replays a measured run on simulated workers that choose their tasks as the real ones do.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fluxweave_tasks::Schedule;

use super::dag::Dag;

/// The clock counts whole picoseconds, so that events can be ordered.
const TICKS_PER_SECOND: f64 = 1e12;

#[derive(Clone, Default)]
struct Worker {
    /// Tasks that were dealt out.
    hand: VecDeque<usize>,
    /// Tasks that this worker made ready.
    deque: VecDeque<usize>,
}

#[derive(Clone, Default)]
struct Rank {
    workers: Vec<Worker>,
    idle: Vec<usize>,
    queued: usize,
    /// Under barriers, the phases yet to start.
    phases: VecDeque<Vec<usize>>,
    /// How many tasks of the next phase are known to be ready.
    checked: usize,
    /// The tasks of the current phase that have not finished.
    unfinished: usize,
}

impl Rank {
    fn deal(&mut self, mut tasks: Vec<usize>, dag: &Dag) {
        tasks.sort_by_key(|&task| dag.nodes[task].block);
        let workers = self.workers.len();
        for (place, &task) in tasks.iter().enumerate() {
            self.workers[place * workers / tasks.len()]
                .hand
                .push_back(task);
        }
        self.queued += tasks.len();
    }

    /// Starts the next phase if the last is over and the messages for it have arrived.
    fn pass_barrier(&mut self, pending: &[usize], dag: &Dag) {
        while self.unfinished == 0
            && let Some(phase) = self.phases.front()
        {
            self.checked += phase[self.checked..]
                .iter()
                .take_while(|&&task| pending[task] == 0)
                .count();
            if self.checked < phase.len() {
                return;
            }
            (self.unfinished, self.checked) = (phase.len(), 0);
            let phase = self.phases.pop_front().unwrap_or_default();
            self.deal(phase, dag);
        }
    }

    fn take(&mut self, worker: usize) -> Option<usize> {
        self.queued = self.queued.checked_sub(1)?;
        let own = &mut self.workers[worker];
        own.deque
            .pop_back()
            .or_else(|| own.hand.pop_front())
            .or_else(|| {
                let distances = 1..self.workers.len();
                let mut victims = distances
                    .flat_map(|distance| [worker.wrapping_sub(distance), worker + distance]);
                victims.find_map(|victim| {
                    let victim = self.workers.get_mut(victim)?;
                    victim.hand.pop_back().or_else(|| victim.deque.pop_front())
                })
            })
    }
}

struct Simulation<'a> {
    dag: &'a Dag,
    schedule: Schedule,
    overhead: f64,
    ranks: Vec<Rank>,
    pending: Vec<usize>,
    /// When each running task ends, the task, and its worker.
    running: BinaryHeap<Reverse<(u64, usize, usize)>>,
    now: u64,
}

/// The seconds that the run takes with `workers` on each rank, when scheduling a task costs
/// `overhead` seconds and messages take no time in flight. None if the run cannot finish.
pub(super) fn makespan(
    dag: &Dag,
    workers: usize,
    schedule: Schedule,
    overhead: f64,
) -> Option<f64> {
    let rank_count = dag
        .nodes
        .iter()
        .map(|node| node.rank + 1)
        .max()
        .unwrap_or(0);
    let workers = workers.min(dag.nodes.len());
    let rank = Rank {
        workers: vec![Worker::default(); workers],
        idle: (0..workers).rev().collect(),
        ..Rank::default()
    };
    let mut simulation = Simulation {
        dag,
        schedule,
        overhead,
        ranks: vec![rank; rank_count],
        pending: dag.nodes.iter().map(|node| node.in_degree).collect(),
        running: BinaryHeap::new(),
        now: 0,
    };
    simulation.begin();
    for _ in &dag.nodes {
        let Reverse((end, task, worker)) = simulation.running.pop()?;
        simulation.now = end;
        simulation.finish(task, worker);
    }
    Some(simulation.now as f64 / TICKS_PER_SECOND)
}

impl Simulation<'_> {
    /// The phase that holds a task back, if any.
    fn phase(&self, task: usize) -> Option<usize> {
        self.dag.nodes[task]
            .phase
            .filter(|_| self.schedule == Schedule::Barrier)
    }

    fn begin(&mut self) {
        let mut first = vec![Vec::new(); self.ranks.len()];
        for (task, node) in self.dag.nodes.iter().enumerate() {
            if let Some(phase) = self.phase(task) {
                let phases = &mut self.ranks[node.rank].phases;
                phases.resize(phases.len().max(phase + 1), Vec::new());
                phases[phase].push(task);
            } else if node.in_degree == 0 {
                first[node.rank].push(task);
            }
        }
        for (rank, tasks) in first.into_iter().enumerate() {
            self.ranks[rank].deal(tasks, self.dag);
            self.occupy(rank);
        }
    }

    fn finish(&mut self, task: usize, worker: usize) {
        let dag = self.dag;
        let node = &dag.nodes[task];
        if self.phase(task).is_some() {
            self.ranks[node.rank].unfinished -= 1;
        }
        let mut next = None;
        let mut peers = Vec::new();
        for &later in node.successors.iter().rev() {
            self.pending[later] -= 1;
            let successor = &dag.nodes[later];
            if successor.rank != node.rank {
                peers.push(successor.rank);
            }
            if self.pending[later] > 0 || self.phase(later).is_some() {
                continue;
            }
            let continues = (successor.rank, successor.block, successor.stage)
                == (node.rank, node.block, node.stage);
            if continues && next.is_none() {
                next = Some(later);
            } else {
                let rank = &mut self.ranks[successor.rank];
                rank.workers[worker].deque.push_back(later);
                rank.queued += 1;
            }
        }
        match next {
            Some(next) => self.start(next, worker),
            None => self.ranks[node.rank].idle.push(worker),
        }
        peers
            .into_iter()
            .chain([node.rank])
            .for_each(|rank| self.occupy(rank));
    }

    /// Gives tasks to a rank's idle workers, first to the one that has just finished.
    fn occupy(&mut self, rank: usize) {
        self.ranks[rank].pass_barrier(&self.pending, self.dag);
        while let Some(&worker) = self.ranks[rank].idle.last()
            && let Some(task) = self.ranks[rank].take(worker)
        {
            self.ranks[rank].idle.pop();
            self.start(task, worker);
        }
    }

    fn start(&mut self, task: usize, worker: usize) {
        let ticks = ((self.dag.nodes[task].seconds + self.overhead) * TICKS_PER_SECOND).round();
        self.running.push(Reverse((
            self.now.saturating_add(ticks as u64),
            task,
            worker,
        )));
    }
}
