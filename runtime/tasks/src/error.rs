//! What can go wrong while building or running a graph.

/// Whatever a task fails with. Strings convert with `.into()`, other errors with `?`.
pub type TaskError = Box<dyn std::error::Error + Send + Sync>;

/// What a task returns.
pub type TaskResult = Result<(), TaskError>;

/// A failure of the runtime or of a task.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A task returned an error or panicked.
    #[error("task {name} failed on block {block} in step {step}, stage {stage}: {cause}")]
    Task {
        name: &'static str,
        step: u64,
        stage: usize,
        block: usize,
        cause: TaskError,
    },
    /// Another rank failed.
    #[error("rank {rank}: {message}")]
    Rank { rank: usize, message: String },
    /// Nothing moved for longer than the watchdog allows.
    #[error("{0}")]
    Stalled(String),
    /// The declarations are inconsistent, or the graph no longer fits its stores.
    #[error("invalid task graph: {0}")]
    Graph(String),
    /// A message could not be delivered.
    #[error("communication failed: {0}")]
    Communication(String),
    /// The threads or ranks could not be started as asked.
    #[error("{0}")]
    Launch(String),
    /// The trace could not be written.
    #[error("cannot write the trace {0}")]
    Trace(String),
}
