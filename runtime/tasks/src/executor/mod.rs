//! The workers of one rank, and the two schedules under which they replay a graph.

mod barrier;
mod options;
mod post;
mod queues;
mod run;
mod sleep;
mod steal;
mod sync;
mod team;

use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crossbeam::utils::CachePadded;
use parking_lot::{Condvar, Mutex};
use rayon::{ThreadPool, ThreadPoolBuilder};

pub use options::{Options, Schedule};
use post::Post;
use queues::Queues;
use run::{Run, WorkerState};
use sleep::Sleep;
use team::{STACK_BYTES, Team};

use crate::graph::Span;
use crate::store::Held;
use crate::task::{AnyScratch, Loan, Scratch};
use crate::{Communicator, Error, Graph, Recorder, backoff, machine};

pub(crate) struct ScratchMaker {
    pub id: TypeId,
    pub make: Box<dyn Fn() -> AnyScratch + Send + Sync>,
}

/// The worker threads of one rank. The thread that calls it is worker 0.
///
/// Workers sleep between calls, so rayon work in between has the cores to itself. Size rayon's
/// global pool to the same number of threads, and do not use rayon inside a task.
pub struct Executor {
    id: u64,
    options: Options,
    team: Team,
    /// Runs the phases of the barrier schedule when there are several workers.
    pool: Option<ThreadPool>,
    workers: Vec<CachePadded<Mutex<WorkerState>>>,
    queues: Queues,
    post: Post,
    sleep: CachePadded<Sleep>,
}

impl Executor {
    /// Starts the workers. It does not communicate.
    pub fn new(communicator: &Communicator, options: Options) -> Result<Self, Error> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let threads = options.threads;
        if threads == 0 {
            return Err(Error::Launch("at least one thread is needed".into()));
        }
        backoff::set_crowded(communicator.plan_threads(Some(threads)).oversubscribed);
        let cannot_start =
            |cause: String| Error::Launch(format!("cannot start {threads} threads: {cause}"));
        let mut team = Team::new(threads).map_err(|error| cannot_start(error.to_string()))?;
        let pool = (options.schedule == Schedule::Barrier && threads > 1)
            .then(|| {
                ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .stack_size(STACK_BYTES)
                    .build()
            })
            .transpose()
            .map_err(|error| cannot_start(error.to_string()))?;
        let domains = if options.pin {
            pin_workers(&mut team, pool.as_ref(), &communicator.own_cores(), threads)?
        } else {
            vec![0; threads]
        };
        let (queues, deques) = Queues::new(&domains);
        let worker = |(index, deques)| {
            CachePadded::new(Mutex::new(WorkerState {
                index,
                deques,
                scratch: Scratch::default(),
                ledger: Vec::new(),
                finished: 0,
                delivered: Vec::new(),
                next_poll: 0,
                lane: None,
            }))
        };
        team.run(&|_| register_thread());
        Ok(Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            team,
            pool,
            workers: deques.into_iter().enumerate().map(worker).collect(),
            queues,
            post: Post::new(communicator, options.message_delay),
            sleep: CachePadded::default(),
            options,
        })
    }

    /// The number of workers.
    pub fn threads(&self) -> usize {
        self.options.threads
    }

    /// The schedule under which graphs run.
    pub fn schedule(&self) -> Schedule {
        self.options.schedule
    }

    /// The ranks that sends and receives refer to.
    pub fn communicator(&self) -> &Communicator {
        &self.post.communicator
    }

    /// Runs every task once; `step` labels them. Under [`Schedule::Steal`] it allocates nothing.
    ///
    /// Ranks must run their graphs in the same order. The first task to fail or panic ends the run,
    /// and the other ranks get its error from whatever they next wait for.
    pub fn run(&mut self, graph: &mut Graph, step: u64) -> Result<(), Error> {
        let outcome = self.replay(graph, step);
        if let Err(error) = &outcome {
            self.queues.clear();
            self.post.clear();
            for worker in &mut self.workers {
                worker.get_mut().finished = 0;
            }
            for (unit, pending) in (0..).zip(&graph.pending) {
                pending.store(graph.in_degree(unit), Relaxed);
            }
            self.communicator().raise(error);
        }
        outcome
    }

    fn replay(&mut self, graph: &Graph, step: u64) -> Result<(), Error> {
        if graph.plan.executor != self.id {
            return Err(Error::Graph("it was built for another executor".into()));
        }
        let _held = Held::acquire(&graph.claims).map_err(|cause| Error::Graph(cause.into()))?;
        let recorder = self.options.recorder.as_ref();
        let recording = recorder.and_then(|recorder| {
            let lanes = self
                .workers
                .iter_mut()
                .map(|worker| &mut worker.get_mut().lane);
            recorder.begin_run(&graph.shape, step, self.options.schedule, lanes)
        });
        let run = Run {
            graph,
            step,
            queues: &self.queues,
            post: &self.post,
            sleep: &self.sleep,
            remaining: CachePadded::new(AtomicUsize::new(graph.pending.len())),
            over: AtomicBool::new(graph.pending.is_empty()),
            failure: Mutex::new(None),
        };
        let workers = &self.workers;
        match (self.options.schedule, &self.pool) {
            (Schedule::Steal, _) => {
                run.deal_first_tasks();
                self.team
                    .run(&|worker| run.work(&mut workers[worker].lock()));
            }
            (Schedule::Barrier, Some(pool)) => pool.install(|| run.run_phases(workers)),
            (Schedule::Barrier, None) => run.run_phases(workers),
        }
        if let Some(recording) = recording {
            recording.end(
                self.workers
                    .iter_mut()
                    .map(|worker| &mut worker.get_mut().lane),
            );
        }
        run.failure.into_inner().map_or(Ok(()), Err)
    }

    /// Computes `make(0)` to `make(count - 1)` in parallel. When the indices are a rank's blocks in
    /// order, most are made by the worker that will run them, which places their memory near it.
    ///
    /// A trace shows the call as a phase `name`, which predictions treat as parallel.
    pub fn map<T: Send>(
        &mut self,
        name: &'static str,
        count: usize,
        make: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        let mut made: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
        self.for_each(name, &mut made, |index, slot| *slot = Some(make(index)));
        made.into_iter()
            .map(|value| value.expect("every index is visited"))
            .collect()
    }

    /// Like [`map`](Self::map), for values that exist, such as `&mut store.write()`.
    pub fn for_each<T: Send>(
        &mut self,
        name: &'static str,
        values: &mut [T],
        visit: impl Fn(usize, &mut T) + Sync,
    ) {
        let (count, threads) = (values.len(), self.threads());
        let _phase = self
            .options
            .recorder
            .as_ref()
            .map(|recorder| recorder.parallel_phase(name, count));
        let mut rest = values;
        let mut hand = |worker: usize| {
            let indices = count * worker / threads..count * (worker + 1) / threads;
            let values = rest
                .split_off_mut(..indices.len())
                .expect("the hands tile the values");
            CachePadded::new(Mutex::new(indices.zip(values)))
        };
        let hands: Vec<_> = (0..threads).map(&mut hand).collect();
        let seats = &self.queues.seats;
        self.team.run(&|worker| {
            let own = std::iter::from_fn(|| hands[worker].lock().next());
            own.for_each(|(index, value)| visit(index, value));
            for &victim in &seats[worker].victims {
                let stolen = std::iter::from_fn(|| hands[victim].lock().next_back());
                stolen.for_each(|(index, value)| visit(index, value));
            }
        });
    }

    /// Every worker's scratch of type `T`, for example to collect what tasks have summed there.
    pub fn scratch<T: Send + 'static>(&mut self) -> impl Iterator<Item = &mut T> {
        let values = self
            .workers
            .iter_mut()
            .flat_map(|worker| &mut worker.get_mut().scratch.0);
        values.filter_map(|(_, value)| value.get_mut().downcast_mut())
    }

    /// The recorder given in the options.
    pub fn recorder(&self) -> Option<&Recorder> {
        self.options.recorder.as_ref()
    }

    pub(crate) fn id(&self) -> u64 {
        self.id
    }

    /// Allocates all that running `graph` will need.
    pub(crate) fn prepare(&mut self, graph: &Graph, scratch: &[ScratchMaker]) {
        let messages = graph.shape.routes.len();
        let written = graph
            .writes
            .iter()
            .map(|spans| spans.iter().map(Span::len).sum());
        let most_written = written.max().unwrap_or(0);
        self.queues.reserve(&graph.plan.levels);
        self.post.reserve(messages);
        let first = self.workers[0].get_mut();
        let has_scratch = scratch
            .iter()
            .all(|maker| first.scratch.find(maker.id).is_some());
        if has_scratch
            && first.ledger.len() >= most_written
            && first.delivered.capacity() >= messages
        {
            return;
        }
        let workers = &self.workers;
        self.team.run(&|worker| {
            let worker = &mut *workers[worker].lock();
            // The spare room keeps the ledgers of different workers off each other's cache lines.
            let ledger_len = worker
                .ledger
                .len()
                .max(most_written + align_of::<CachePadded<Loan>>());
            worker.ledger.resize(ledger_len, Cell::new(Loan::None));
            worker.delivered.reserve(messages);
            for maker in scratch {
                if worker.scratch.find(maker.id).is_none() {
                    worker
                        .scratch
                        .0
                        .push((maker.id, RefCell::new((maker.make)())));
                }
            }
        });
    }
}

/// crossbeam allocates on a thread's first steal and parking_lot on its first sleep: do both now.
fn register_thread() {
    drop(crossbeam::epoch::pin());
    Condvar::new().wait_for(&mut Mutex::new(()).lock(), Duration::ZERO);
}

/// Pins the workers to `cores` in order of NUMA domain, and returns each worker's domain.
fn pin_workers(
    team: &mut Team,
    pool: Option<&ThreadPool>,
    cores: &[usize],
    threads: usize,
) -> Result<Vec<usize>, Error> {
    let mut places: Vec<_> = cores
        .iter()
        .map(|&core| (machine::numa_domain(core), core))
        .cycle()
        .take(threads)
        .collect();
    places.sort_unstable();
    let refused = AtomicBool::new(false);
    let pin = |worker: usize| {
        let pinned = places
            .get(worker)
            .is_some_and(|&(_, core)| machine::pin(core));
        refused.fetch_or(!pinned, Relaxed);
    };
    team.run(&pin);
    if let Some(pool) = pool {
        pool.broadcast(|context| pin(context.index()));
    }
    if refused.into_inner() {
        return Err(Error::Launch(
            "this system does not let threads be pinned to cores".into(),
        ));
    }
    Ok(places.into_iter().map(|(domain, _)| domain).collect())
}
