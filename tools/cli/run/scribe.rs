//! The thread that writes data files while the run steps on.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

use fluxweave_flash::{Header, Writer};

use crate::failure::{Failure, Result};

type Chore = Box<dyn FnOnce() -> Result<()> + Send>;

enum Job {
    Begin(PathBuf, Box<Header>),
    Leaves(Vec<f64>),
    Finish,
    Chore(Chore),
}

impl Job {
    /// The memory that it holds while it waits, and at least 1 so that every job counts.
    fn weight(&self) -> u64 {
        match self {
            Self::Leaves(values) => size_of_val(&values[..]) as u64,
            _ => 1,
        }
    }
}

/// Does its jobs in order and gives up at the first failure, which a later call returns.
/// Dropping it completes the files that were handed over in full.
pub struct Scribe {
    jobs: Option<Sender<Job>>,
    done: Receiver<Result<u64>>,
    backlog: u64,
    thread: Option<JoinHandle<()>>,
}

impl Scribe {
    pub fn start() -> Result<Self> {
        let (jobs, queue) = channel();
        let (report, done) = channel();
        let thread = thread::Builder::new().name("output".into());
        let thread = (thread.spawn(move || work(&queue, &report)))
            .map_err(|error| Failure::new(format!("cannot start the output thread: {error}")))?;
        Ok(Self {
            jobs: Some(jobs),
            done,
            backlog: 0,
            thread: Some(thread),
        })
    }

    pub fn begin(&mut self, path: PathBuf, header: Header) {
        self.submit(Job::Begin(path, Box::new(header)));
    }

    /// Hands over leaves, then waits until the unwritten ones take no more than `allowance` bytes.
    pub fn leaves(&mut self, values: Vec<f64>, allowance: u64) -> Result<()> {
        self.submit(Job::Leaves(values));
        self.wait_for_backlog(allowance)
    }

    pub fn finish(&mut self) {
        self.submit(Job::Finish);
    }

    pub fn chore(&mut self, chore: impl FnOnce() -> Result<()> + Send + 'static) {
        self.submit(Job::Chore(Box::new(chore)));
    }

    /// Returns a failure that has happened meanwhile, without waiting.
    pub fn poll(&mut self) -> Result<()> {
        for weight in self.done.try_iter() {
            self.backlog -= weight?;
        }
        Ok(())
    }

    /// Waits until everything is on the disk.
    pub fn flush(&mut self) -> Result<()> {
        self.wait_for_backlog(0)
    }

    fn wait_for_backlog(&mut self, allowance: u64) -> Result<()> {
        while self.backlog > allowance {
            let ended = |_| Failure::new("the output thread has ended");
            self.backlog -= self.done.recv().map_err(ended)??;
        }
        Ok(())
    }

    fn submit(&mut self, job: Job) {
        self.backlog += job.weight();
        if let Some(jobs) = &self.jobs {
            // If the thread has given up, its failure is waiting in `done`.
            let _ = jobs.send(job);
        }
    }
}

impl Drop for Scribe {
    fn drop(&mut self) {
        self.jobs = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn work(queue: &Receiver<Job>, report: &Sender<Result<u64>>) {
    let mut writer = None;
    for job in queue {
        let weight = job.weight();
        let outcome = perform(job, &mut writer);
        let failed = outcome.is_err();
        if report.send(outcome.map(|()| weight)).is_err() || failed {
            return;
        }
    }
}

fn perform(job: Job, writer: &mut Option<Writer>) -> Result<()> {
    const ORDER: &str = "a file is begun before its other jobs";
    let written = match job {
        Job::Begin(path, header) => Writer::create(&path, *header).map(|new| *writer = Some(new)),
        Job::Leaves(values) => writer.as_mut().expect(ORDER).write_leaves(&values),
        Job::Finish => writer.take().expect(ORDER).finish(),
        Job::Chore(chore) => return chore(),
    };
    written.map_err(Failure::cannot_write)
}
