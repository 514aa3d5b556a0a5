//! What can go wrong while plotting.

use std::path::PathBuf;

use plotters::drawing::DrawingAreaErrorKind;

/// Why a picture could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request does not fit the data.
    #[error("{0}")]
    BadInput(String),
    /// An input is missing, damaged or of another kind.
    #[error("cannot read {}: {reason}", path.display())]
    Read { path: PathBuf, reason: String },
    #[error("cannot write {}: {source}", path.display())]
    Write {
        path: PathBuf,
        source: std::io::Error,
    },
    #[error("drawing failed: {0}")]
    Draw(String),
}

impl Error {
    /// Whether the fault lies in what was asked for, which the command reports with status 2.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::BadInput(_) | Self::Read { .. })
    }

    pub(crate) fn read(path: impl Into<PathBuf>, reason: impl ToString) -> Self {
        Self::Read {
            path: path.into(),
            reason: reason.to_string(),
        }
    }

    /// The complaint about a name that is not among `known`, with the nearest one if it is close.
    pub(crate) fn unknown(kind: &str, name: &str, known: &[&str]) -> Self {
        let likeness = |candidate: &str| strsim::jaro_winkler(name, candidate);
        let nearest = known
            .iter()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let hint = nearest
            .filter(|nearest| likeness(nearest) > 0.8)
            .map(|nearest| format!(" Did you mean `{nearest}`?"));
        Self::BadInput(format!(
            "there is no {kind} `{name}`.{} Choose from: {}",
            hint.unwrap_or_default(),
            known.join(", ")
        ))
    }
}

impl<E: std::error::Error + Send + Sync> From<DrawingAreaErrorKind<E>> for Error {
    fn from(error: DrawingAreaErrorKind<E>) -> Self {
        Self::Draw(error.to_string())
    }
}
