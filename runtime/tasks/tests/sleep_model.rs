//! Every interleaving of the workers' sleep protocol, explored by loom. A lost wake-up shows as a
//! deadlock. Conditions use relaxed atomics, the weakest that a caller could.

#[path = "../src/executor/sleep.rs"]
mod sleep;

mod sync {
    pub use loom::sync::atomic::{AtomicUsize, Ordering, fence};
    pub use loom::sync::{Condvar, Mutex, MutexGuard};

    pub fn lock(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
        mutex.lock().unwrap()
    }

    pub fn wait(signal: &Condvar, guard: MutexGuard<'_, ()>) {
        drop(signal.wait(guard).unwrap());
    }
}

use std::sync::Arc;

use loom::thread::{self, JoinHandle};
use sleep::Sleep;
use sync::{AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
struct Pool {
    sleep: Sleep,
    tasks: AtomicUsize,
}

impl Pool {
    fn push(&self, tasks: usize, wake: usize) {
        self.tasks.fetch_add(tasks, Relaxed);
        self.sleep.wake(wake);
    }

    /// Starts a worker that takes one task, and sleeps while there is none.
    fn spawn_worker(self: &Arc<Self>) -> JoinHandle<()> {
        let pool = Arc::clone(self);
        thread::spawn(move || {
            while pool
                .tasks
                .fetch_update(Relaxed, Relaxed, |tasks| tasks.checked_sub(1))
                .is_err()
            {
                pool.sleep.sleep_unless(|| pool.tasks.load(Relaxed) > 0);
            }
        })
    }
}

fn explore(workers: usize, produce: fn(&Pool)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = (workers > 1).then_some(3);
    model.check(move || {
        let pool = Arc::new(Pool::default());
        let workers: Vec<_> = (0..workers).map(|_| pool.spawn_worker()).collect();
        produce(&pool);
        workers
            .into_iter()
            .for_each(|worker| worker.join().unwrap());
        assert_eq!((pool.tasks.load(Relaxed), pool.sleep.sleepers()), (0, 0));
    });
}

#[test]
fn a_new_task_always_reaches_a_worker() {
    explore(1, |pool| pool.push(1, 1));
}

#[test]
fn two_tasks_in_turn_reach_two_workers() {
    explore(2, |pool| {
        pool.push(1, 1);
        pool.push(1, 1);
    });
}

#[test]
fn the_end_of_a_run_wakes_everyone() {
    explore(2, |pool| pool.push(2, usize::MAX));
}
