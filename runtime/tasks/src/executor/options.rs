//! How an executor runs.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Recorder;

/// The order in which tasks run. It never changes a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Schedule {
    /// A task starts as soon as its own inputs are ready, and idle workers steal.
    #[default]
    Steal,
    /// All workers finish one kind of task, and all its messages arrive, before the next starts.
    Barrier,
}

impl fmt::Display for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Steal => "steal",
            Self::Barrier => "barrier",
        })
    }
}

impl FromStr for Schedule {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "steal" => Ok(Self::Steal),
            "barrier" => Ok(Self::Barrier),
            _ => Err("the schedules are steal and barrier"),
        }
    }
}

/// The settings of an [`Executor`](crate::Executor). Start from [`new`](Self::new) and set fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The number of workers; see [`Communicator::plan_threads`](crate::Communicator::plan_threads).
    pub threads: usize,
    pub schedule: Schedule,
    /// Keeps each worker on one core, the calling thread included, and steals within a NUMA domain
    /// first. Threads that the caller starts afterwards inherit its core.
    pub pin: bool,
    /// Holds every received message back this long, to mimic a slow network.
    pub message_delay: Duration,
    /// Where to record the tasks, if anywhere.
    pub recorder: Option<Recorder>,
}

impl Options {
    /// `threads` stealing workers, not pinned and not traced.
    pub fn new(threads: usize) -> Self {
        Self {
            threads,
            schedule: Schedule::Steal,
            pin: false,
            message_delay: Duration::ZERO,
            recorder: None,
        }
    }
}
