//! How a command ends.

use std::fmt::Display;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The exit statuses that scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Success = 0,
    Failure = 1,
    BadInput = 2,
    /// `EX_TEMPFAIL`: the run can be resumed.
    Stopped = 75,
}

/// An error on its way to the user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self {
            status: Status::Failure,
            message: message.to_string(),
        }
    }

    pub fn bad_input(message: impl Display) -> Self {
        Self {
            status: Status::BadInput,
            message: message.to_string(),
        }
    }

    /// For `map_err`, with `action` as in "cannot write PATH".
    pub fn io<'a>(action: &'a str, path: &'a Path) -> impl Fn(io::Error) -> Self + 'a {
        move |error| Self::new(format!("cannot {action} {}: {error}", path.display()))
    }
}
