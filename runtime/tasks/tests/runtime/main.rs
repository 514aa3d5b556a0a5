//! The runtime through its public interface.

mod collectives;
mod failures;
mod random_graphs;
mod scheduling;
mod sums;
mod traces;

use fluxweave_tasks::{Communicator, Executor, Options, Schedule};

const SCHEDULES: [Schedule; 2] = [Schedule::Steal, Schedule::Barrier];

fn executor(world: &Communicator, threads: usize, schedule: Schedule) -> Executor {
    let mut options = Options::new(threads);
    options.schedule = schedule;
    Executor::new(world, options).unwrap()
}
