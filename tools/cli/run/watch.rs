//! What interrupts a run from outside: signals, the `STOP` file and the wall clock.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use fluxweave_tasks::Communicator;
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use crate::failure::{Failure, Result};

/// Keeps the load on a shared file system low when steps are short.
const STOP_FILE_INTERVAL: Duration = Duration::from_millis(100);
/// The pace assumed for the last checkpoint, low enough for a busy shared file system.
const BYTES_PER_SECOND: f64 = 100e6;

/// In rising order of precedence.
#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    Checkpoint,
    WallTime,
    StopFile,
    Signal,
}

impl Request {
    const ALL: [Self; 4] = [
        Self::Checkpoint,
        Self::WallTime,
        Self::StopFile,
        Self::Signal,
    ];
}

/// Whether a signal has asked the run to stop.
#[derive(Clone)]
pub struct Signals(Arc<AtomicBool>);

impl Signals {
    pub fn catch() -> Result<Self> {
        let (received, interrupted) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
        let register = || {
            // A second Ctrl-C ends the process at once.
            flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
            flag::register(SIGINT, Arc::clone(&interrupted))?;
            for signal in [SIGINT, SIGTERM, SIGUSR1] {
                flag::register(signal, Arc::clone(&received))?;
            }
            // Once caught, a limit on file size is an ordinary write error.
            flag::register(SIGXFSZ, Arc::default())
        };
        register().map_err(|error| Failure::new(format!("cannot catch signals: {error}")))?;
        Ok(Self(received))
    }
}

/// Every rank watches for signals; rank 0 alone has the file and the deadlines.
pub struct Watch {
    signals: Signals,
    pub stop_file: Option<PathBuf>,
    pub deadline: Option<Instant>,
    pub checkpoint_interval: Option<Duration>,
    last_look: Option<Instant>,
    last_checkpoint: Instant,
    stop_file_seen: bool,
    /// The time that ending the run would take.
    reserve: Duration,
}

impl Watch {
    pub fn new(signals: Signals) -> Self {
        Self {
            signals,
            stop_file: None,
            deadline: None,
            checkpoint_interval: None,
            last_look: None,
            last_checkpoint: Instant::now(),
            stop_file_seen: false,
            reserve: Duration::ZERO,
        }
    }

    /// Makes room before the deadline for the step in which ranks hear of it, one more that
    /// passes unnoticed, and the checkpoint.
    pub fn note_step(&mut self, duration: Duration, checkpoint_bytes: u64) {
        let writing = Duration::from_secs_f64(checkpoint_bytes as f64 / BYTES_PER_SECOND);
        self.reserve = self.reserve.max(2 * duration + writing);
    }

    pub fn note_checkpoint(&mut self) {
        self.last_checkpoint = Instant::now();
    }

    /// This rank's most pressing request. It stands until it is served.
    pub fn request(&mut self) -> Option<Request> {
        let now = Instant::now();
        if self
            .last_look
            .is_none_or(|last| now - last >= STOP_FILE_INTERVAL)
        {
            self.last_look = Some(now);
            self.stop_file_seen |= self.stop_file.as_ref().is_some_and(|path| path.exists());
        }
        let is_pending = |request: &Request| match request {
            Request::Signal => self.signals.0.load(Relaxed),
            Request::StopFile => self.stop_file_seen,
            Request::WallTime => self.deadline.is_some_and(|end| now + self.reserve >= end),
            Request::Checkpoint => {
                (self.checkpoint_interval).is_some_and(|every| now - self.last_checkpoint >= every)
            }
        };
        Request::ALL.into_iter().rfind(is_pending)
    }

    /// The most pressing request of any rank. All ranks call it.
    pub fn shared_request(&mut self, world: &Communicator) -> Result<Option<Request>> {
        let own = self.request().map(|request| request as u8);
        let highest = world
            .all_gather(own.as_slice())?
            .into_iter()
            .flatten()
            .max();
        Ok(highest.map(|index| Request::ALL[usize::from(index)]))
    }
}
