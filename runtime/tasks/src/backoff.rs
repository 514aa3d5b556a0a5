//! Waiting that is quick on a free core and polite on a shared one.

use std::thread;
use std::time::{Duration, Instant};

const SPINS: u32 = 32;
/// How long a thread stays awake for something that another thread would wake it for.
const STAY_AWAKE: Duration = Duration::from_micros(200);
/// How long a thread polls without a break for something that nobody will wake it for.
const POLL_EAGERLY: Duration = Duration::from_millis(5);
const NAP: Duration = Duration::from_micros(50);

/// One period of waiting.
#[derive(Default)]
pub(crate) struct Backoff {
    spins: u32,
    since: Option<Instant>,
}

impl Backoff {
    /// Spins or yields once. Returns false once it would be better to sleep.
    pub fn linger(&mut self) -> bool {
        self.pause() < STAY_AWAKE
    }

    /// Spins, yields or naps once, and returns the time waited so far.
    pub fn between_polls(&mut self) -> Duration {
        let waited = self.pause();
        if waited > POLL_EAGERLY {
            thread::sleep(NAP);
        }
        waited
    }

    fn pause(&mut self) -> Duration {
        if self.spins < SPINS {
            self.spins += 1;
            std::hint::spin_loop();
            return Duration::ZERO;
        }
        thread::yield_now();
        self.since.get_or_insert_with(Instant::now).elapsed()
    }
}
