//! Sleeping without missing a wake-up.
//!
//! A sleeper announces itself and then checks its condition; a waker changes the condition and then
//! checks for sleepers. With a sequentially consistent fence in the middle of each, at least one of
//! them sees the other. The sleeper holds the lock from its announcement until it waits, so a waker
//! that saw it cannot notify too early. While nobody sleeps, waking only reads shared memory.
//!
//! `tests/sleep_model.rs` checks this file with loom, by supplying its own `sync` module.

use super::sync::{AtomicUsize, Condvar, Mutex, Ordering, fence, lock, wait};

#[derive(Default)]
pub(crate) struct Sleep {
    sleepers: AtomicUsize,
    lock: Mutex<()>,
    signal: Condvar,
}

impl Sleep {
    /// Sleeps until woken, unless `ready` holds. Callers check again afterwards.
    pub fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        let guard = lock(&self.lock);
        self.sleepers.fetch_add(1, Ordering::Relaxed);
        fence(Ordering::SeqCst);
        if !ready() {
            wait(&self.signal, guard);
        }
        self.sleepers.fetch_sub(1, Ordering::Relaxed);
    }

    pub fn sleepers(&self) -> usize {
        self.sleepers.load(Ordering::Relaxed)
    }

    /// Wakes up to `count` sleepers. Call it after making their condition true.
    #[inline]
    pub fn wake(&self, count: usize) {
        fence(Ordering::SeqCst);
        let sleepers = self.sleepers();
        if sleepers > 0 {
            drop(lock(&self.lock));
            for _ in 0..count.min(sleepers) {
                self.signal.notify_one();
            }
        }
    }
}
