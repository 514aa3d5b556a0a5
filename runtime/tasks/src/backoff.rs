//! Waiting that is quick on a free core and polite on a shared one.
//!
//! A waiting thread spins and then sleeps. It never yields: beside a busy process a yield gives away
//! a whole time slice, whereas a sleeper gets the core back as soon as it wakes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

const SPIN: Duration = Duration::from_micros(200);
const CROWDED_SPIN: Duration = Duration::from_micros(10);
const NAP: Duration = Duration::from_micros(20);
/// After this long, polling at leisure adds little to the wait.
const LONG_WAIT: Duration = Duration::from_millis(20);
const LONG_NAP: Duration = Duration::from_micros(500);
const SPINS_PER_LOOK: usize = 8;

static CROWDED: AtomicBool = AtomicBool::new(false);

/// Says whether this process shares its cores among more threads than there are cores.
pub(crate) fn set_crowded(crowded: bool) {
    CROWDED.store(crowded, Relaxed);
}

/// One period of waiting.
#[derive(Default)]
pub(crate) struct Backoff {
    since: Option<Instant>,
}

impl Backoff {
    /// Spins for a moment. Returns false once it would be better to sleep.
    pub fn linger(&mut self) -> bool {
        (0..SPINS_PER_LOOK).for_each(|_| std::hint::spin_loop());
        self.waited()
            < if CROWDED.load(Relaxed) {
                CROWDED_SPIN
            } else {
                SPIN
            }
    }

    /// Spins or naps for a moment, and returns the time waited so far.
    pub fn between_polls(&mut self) -> Duration {
        if !self.linger() {
            thread::sleep(if self.waited() < LONG_WAIT {
                NAP
            } else {
                LONG_NAP
            });
        }
        self.waited()
    }

    fn waited(&mut self) -> Duration {
        self.since.get_or_insert_with(Instant::now).elapsed()
    }
}
