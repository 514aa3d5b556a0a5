//! Long-lived threads that all run one borrowed closure, with the caller as member 0.
//!
//! rayon's `broadcast` does the same, but allocates on every call.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, JoinHandle};

use parking_lot::{Mutex, RwLock};

use super::sleep::Sleep;
use crate::backoff::Backoff;

/// As much as a main thread usually has, so that a task fits on any worker.
pub(super) const STACK_BYTES: usize = 8 << 20;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Shared {
    /// The job of the current round. A round without one dismisses the team.
    job: RwLock<Option<Job<'static>>>,
    round: AtomicUsize,
    working: AtomicUsize,
    start: Sleep,
    finish: Sleep,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Shared {
    fn attempt(&self, job: Job, member: usize) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(member))) {
            self.panic.lock().get_or_insert(panic);
        }
    }

    fn serve(&self, member: usize) {
        for round in 1.. {
            wait_until(&self.start, || self.round.load(Ordering::Acquire) == round);
            let Some(job) = *self.job.read() else { return };
            self.attempt(job, member);
            if self.working.fetch_sub(1, Ordering::AcqRel) == 1 {
                self.finish.wake(1);
            }
        }
    }

    fn begin_round(&self, job: Option<Job<'static>>, helpers: usize) {
        *self.job.write() = job;
        self.working.store(helpers, Ordering::Relaxed);
        self.round.fetch_add(1, Ordering::Release);
        self.start.wake(helpers);
    }
}

fn wait_until(sleep: &Sleep, ready: impl Fn() -> bool) {
    let mut backoff = Backoff::default();
    while !ready() {
        if !backoff.linger() {
            sleep.sleep_unless(&ready);
        }
    }
}

pub(super) struct Team {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
}

impl Team {
    pub fn new(size: usize) -> std::io::Result<Self> {
        let mut team = Self {
            shared: Arc::default(),
            helpers: Vec::new(),
        };
        for member in 1..size {
            let shared = Arc::clone(&team.shared);
            let builder = thread::Builder::new().name(format!("worker {member}"));
            team.helpers.push(
                builder
                    .stack_size(STACK_BYTES)
                    .spawn(move || shared.serve(member))?,
            );
        }
        Ok(team)
    }

    /// Calls `job(member)` on every member and waits for all. A panic is passed on to the caller.
    pub fn run(&mut self, job: Job) {
        let shared = &*self.shared;
        // SAFETY: helpers use the job only until they count themselves out of `working`. Nothing
        // between here and the wait for that can unwind, and the reference is erased afterwards.
        let unbounded = unsafe { std::mem::transmute::<Job, Job<'static>>(job) };
        shared.begin_round(Some(unbounded), self.helpers.len());
        shared.attempt(job, 0);
        wait_until(&shared.finish, || {
            shared.working.load(Ordering::Acquire) == 0
        });
        *shared.job.write() = None;
        let panic = shared.panic.lock().take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.shared.begin_round(None, self.helpers.len());
        for helper in self.helpers.drain(..) {
            // Helpers catch the panics of their jobs, so there is no failure to report.
            let _ = helper.join();
        }
    }
}
