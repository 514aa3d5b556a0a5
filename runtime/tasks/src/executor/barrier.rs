//! The barrier schedule: one rayon fork and join per phase, and messages awaited in between.

use std::sync::atomic::Ordering;

use rayon::prelude::*;

use super::post::Watchdog;
use super::run::{Run, WorkerState, Workers};

impl Run<'_> {
    /// Runs the whole graph. With several workers, call it inside the executor's rayon pool.
    pub fn run_phases(&self, workers: &Workers) {
        self.start_first_messages(&mut workers[0].lock());
        for phase in &self.graph.plan.deals {
            for &unit in &phase.units {
                let pending = &self.graph.pending[unit as usize];
                self.await_messages(workers, || pending.load(Ordering::Acquire) == 0);
            }
            if self.is_over() {
                return;
            }
            for (worker, seat) in self.queues.seats.iter().enumerate() {
                seat.hands[0].set(phase.hand(worker));
            }
            if workers.len() == 1 || phase.units.len() == 1 {
                self.drain(&mut workers[0].lock(), &phase.units);
            } else {
                let shares = workers.par_iter().with_max_len(1);
                shares.for_each(|worker| self.drain(&mut worker.lock(), &phase.units));
            }
        }
        self.await_messages(workers, || false);
    }

    /// Runs the worker's own part of a phase, and then what others have not got to.
    fn drain(&self, worker: &mut WorkerState, units: &[u32]) {
        let seats = &self.queues.seats;
        let seat = &seats[worker.index];
        let own = std::iter::from_fn(|| seat.hands[0].take_front());
        let of_victim =
            |&victim: &usize| std::iter::from_fn(move || seats[victim].hands[0].take_back());
        let stolen = seat.victims.iter().flat_map(of_victim);
        for (position, stolen) in own.map(|at| (at, false)).chain(stolen.map(|at| (at, true))) {
            if self.is_over() || !self.execute(worker, units[position], stolen) {
                break;
            }
            self.release(worker, units[position], |_, _| {});
            if self.poll_is_due(worker) {
                self.poll(worker, |_, _| {});
            }
        }
        self.report_finished(worker);
    }

    /// Polls until `arrived` holds or the run is over.
    fn await_messages(&self, workers: &Workers, arrived: impl Fn() -> bool) {
        let mut watchdog = Watchdog::default();
        while !arrived() && !self.is_over() {
            let worker = &mut workers[0].lock();
            self.poll(worker, |_, _| {});
            self.report_finished(worker);
            watchdog.pause(self, false);
        }
    }
}
