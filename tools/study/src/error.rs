//! Why a study or a report could not be made.

use std::fmt::Display;
use std::path::Path;

/// A failure of `trace` or `scale`, by the exit status that it calls for.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    BadInput(String),
    /// A signal stopped a study, which can be resumed.
    #[error("{0}")]
    Interrupted(String),
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// For `map_err`.
    pub(crate) fn reading<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self::BadInput(format!("cannot read {}: {cause}", path.display()))
    }

    /// For `map_err`.
    pub(crate) fn writing<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}

impl From<fluxweave_plot::Error> for Error {
    fn from(error: fluxweave_plot::Error) -> Self {
        Self::Failed(error.to_string())
    }
}
