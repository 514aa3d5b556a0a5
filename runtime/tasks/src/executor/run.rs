//! One replay of a graph: what both schedules share.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;

use super::post::Post;
use super::queues::{Deques, Queues};
use super::sleep::Sleep;
use crate::graph::Span;
use crate::task::{Loan, Scratch};
use crate::trace::{Lane, TaskRecord};
use crate::{Error, Graph, Task, TaskError, machine};

/// What only one worker touches.
pub(super) struct WorkerState {
    pub index: usize,
    pub deques: Deques,
    pub scratch: Scratch,
    pub ledger: Vec<Cell<Loan>>,
    /// Units finished but not yet taken off [`Run::remaining`].
    pub finished: usize,
    /// Messages that the last poll found complete.
    pub delivered: Vec<u32>,
    pub next_poll: u64,
    /// Present during a traced run.
    pub lane: Option<Lane>,
}

pub(super) type Workers = [CachePadded<Mutex<WorkerState>>];

pub(super) struct Run<'a> {
    pub graph: &'a Graph,
    pub step: u64,
    pub queues: &'a Queues,
    pub post: &'a Post,
    pub sleep: &'a Sleep,
    /// Workers subtract from it only when they run out of work.
    pub remaining: CachePadded<AtomicUsize>,
    pub over: AtomicBool,
    pub failure: Mutex<Option<Error>>,
}

impl Run<'_> {
    #[inline]
    pub fn is_over(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }

    pub fn fail(&self, error: Error) {
        self.failure.lock().get_or_insert(error);
        self.end();
    }

    fn end(&self) {
        self.over.store(true, Ordering::Relaxed);
        self.sleep.wake(usize::MAX);
    }

    /// Counts the worker's finished units, and ends the run if they were the last.
    pub fn report_finished(&self, worker: &mut WorkerState) {
        let finished = std::mem::take(&mut worker.finished);
        if finished > 0 && self.remaining.fetch_sub(finished, Ordering::Relaxed) == finished {
            self.end();
        }
    }

    /// Runs a task or a chain. Returns whether it succeeded.
    #[inline]
    pub fn execute(&self, worker: &mut WorkerState, index: u32, stolen: bool) -> bool {
        let graph = self.graph;
        let unit = &graph.shape.units[index as usize];
        let mut start = worker.lane.as_ref().map_or(0, |_| machine::now());
        for (member, body) in graph.bodies[unit.kind()].iter().enumerate() {
            let task = self.lend(index, &worker.ledger, &worker.scratch);
            let outcome = catch_unwind(AssertUnwindSafe(|| body(&task)));
            if let Err(cause) = outcome.unwrap_or_else(|panic| Err(describe(&*panic))) {
                self.fail(Error::Task {
                    name: graph.shape.names[unit.kind()][member],
                    step: self.step,
                    stage: task.stage(),
                    block: task.block(),
                    cause,
                });
                return false;
            }
            if let Some(lane) = &mut worker.lane {
                let end = machine::now();
                lane.push(TaskRecord::task(
                    index,
                    member,
                    start..end,
                    stolen && member == 0,
                ));
                start = end;
            }
        }
        true
    }

    /// The view that a ready unit has of its slots. At most one exists per unit at a time.
    #[inline]
    pub fn lend<'t>(
        &'t self,
        unit: u32,
        ledger: &'t [Cell<Loan>],
        scratch: &'t Scratch,
    ) -> Task<'t> {
        let writes = self.graph.writes.get(unit);
        let ledger = &ledger[..writes.iter().map(Span::len).sum()];
        ledger.iter().for_each(|loan| loan.set(Loan::None));
        Task {
            unit: &self.graph.shape.units[unit as usize],
            step: self.step,
            reads: self.graph.reads.get(unit),
            writes,
            constants: &self.graph.constants,
            ledger,
            last_read: Cell::new(0),
            scratch,
        }
    }

    /// Marks a unit as finished. Messages that waited only for it start; tasks go to `ready`.
    #[inline]
    pub fn release(
        &self,
        worker: &mut WorkerState,
        unit: u32,
        mut ready: impl FnMut(&WorkerState, u32),
    ) {
        let graph = self.graph;
        graph.pending[unit as usize].store(graph.in_degree(unit), Ordering::Relaxed);
        worker.finished += 1;
        // Backwards, so that a last-in, first-out deque hands them out in program order.
        for &successor in graph.successors.get(unit).iter().rev() {
            if graph.pending[successor as usize].fetch_sub(1, Ordering::AcqRel) != 1 {
                continue;
            }
            if graph.shape.units[successor as usize].is_message() {
                self.start_message(worker, successor);
            } else {
                ready(worker, successor);
            }
        }
    }
}

#[cold]
fn describe(panic: &(dyn Any + Send)) -> TaskError {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    format!("panicked: {}", text.unwrap_or("no message")).into()
}
