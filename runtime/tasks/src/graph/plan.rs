//! Priorities, and which worker starts with which tasks.

use std::ops::Range;

use super::{Shape, barrier_phases};
use crate::{Executor, Schedule};

/// The number of priorities. Level 0 runs first.
pub(crate) const LEVELS: usize = 8;

/// Tasks that are ready together, sorted by block and cut into one hand per worker.
pub(crate) struct Deal {
    pub units: Vec<u32>,
    bounds: Vec<u32>,
}

impl Deal {
    fn new(mut units: Vec<u32>, shape: &Shape, blocks: &Range<u64>, workers: u64) -> Self {
        let block = |unit: &u32| u64::from(shape.units[*unit as usize].block);
        units.sort_by_key(block);
        let bound = |worker| {
            let first = blocks.start + (blocks.end - blocks.start) * worker / workers;
            units.partition_point(|unit| block(unit) < first) as u32
        };
        let mut bounds = vec![0];
        bounds.extend((1..workers).map(bound));
        bounds.push(units.len() as u32);
        Self { units, bounds }
    }

    /// The positions in `units` that `worker` starts with.
    pub fn hand(&self, worker: usize) -> Range<u32> {
        self.bounds[worker]..self.bounds[worker + 1]
    }
}

/// How one executor runs a graph.
pub(crate) struct Plan {
    pub executor: u64,
    /// Each unit's priority.
    pub levels: Vec<u8>,
    /// For stealing, the tasks without predecessors at each level; for barriers, each phase.
    pub deals: Vec<Deal>,
}

impl Plan {
    pub(super) fn new(shape: &Shape, executor: &Executor) -> Self {
        let (levels, level_count) = priorities(shape);
        let tasks = || {
            (0..)
                .zip(&shape.units)
                .filter(|(_, unit)| !unit.is_message())
        };
        let mut groups: Vec<Vec<u32>> = Vec::new();
        match executor.schedule() {
            Schedule::Steal => {
                groups.resize(level_count, Vec::new());
                for (unit, _) in
                    tasks().filter(|(unit, _)| shape.predecessors.get(*unit).is_empty())
                {
                    groups[usize::from(levels[unit as usize])].push(unit);
                }
            }
            Schedule::Barrier => {
                for (unit, phase) in (0..).zip(barrier_phases(shape)) {
                    if let Some(phase) = phase {
                        groups.resize(groups.len().max(phase as usize + 1), Vec::new());
                        groups[phase as usize].push(unit);
                    }
                }
            }
        }
        // The largest group stands for the rank's blocks: lone tasks may carry any label.
        let largest = groups.iter().max_by_key(|group| group.len());
        let labels = largest
            .into_iter()
            .flatten()
            .map(|&unit| u64::from(shape.units[unit as usize].block));
        let blocks = labels.clone().min().unwrap_or(0)..labels.max().unwrap_or(0) + 1;
        let workers = executor.threads() as u64;
        let deal = |units| Deal::new(units, shape, &blocks, workers);
        Self {
            executor: executor.id(),
            levels,
            deals: groups.into_iter().map(deal).collect(),
        }
    }
}

/// Ranks each unit by the earliest stage whose sends wait for it; those that feed none come last.
/// Also returns the number of levels in use.
fn priorities(shape: &Shape) -> (Vec<u8>, usize) {
    let sends = shape.routes.iter().filter(|route| route.outgoing);
    let mut stages: Vec<u16> = sends
        .map(|route| shape.units[route.unit as usize].stage)
        .collect();
    stages.sort_unstable();
    stages.dedup();
    stages.truncate(LEVELS - 1);
    let mut levels = vec![stages.len() as u8; shape.units.len()];
    if !stages.is_empty() {
        for (index, unit) in shape.units.iter().enumerate().rev() {
            if unit.is_send() {
                let own = stages.partition_point(|&stage| stage <= unit.stage) - 1;
                levels[index] = levels[index].min(own as u8);
            }
            for &earlier in shape.predecessors.get(index as u32) {
                levels[earlier as usize] = levels[earlier as usize].min(levels[index]);
            }
        }
    }
    (levels, stages.len() + 1)
}
