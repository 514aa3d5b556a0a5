//! How a verification can end badly.

use std::path::{Path, PathBuf};

/// Why `verify` did not pass.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is wrong, and nothing was run.
    #[error(transparent)]
    Setup(#[from] fluxweave_setups::SetupError),
    /// A run stopped short of its end, or did not write what its case needs.
    #[error("the run {name} {problem}")]
    Run { name: String, problem: String },
    #[error(transparent)]
    Plot(#[from] fluxweave_plot::Error),
    #[error("{}: {source}", path.display())]
    Io {
        path: PathBuf,
        source: std::io::Error,
    },
    /// All cases were tried, and these did not pass.
    #[error("verification failed: {}", .0.join(", "))]
    Failed(Vec<&'static str>),
}

impl Error {
    /// Whether the fault lies in what was asked for, which the command reports with status 2.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Setup(_))
    }

    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }
}

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;
