//! Text for the user. A closed pipe or a full log must not end a run, so nothing here panics.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use crate::failure::{Failure, Result, Status};

/// Prints what a command was asked to produce.
pub fn answer(text: impl Display) -> Result<Status> {
    let mut stdout = io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(Status::Success),
    }
}

pub fn error(text: impl Display) {
    let _ = io::stderr().write_all(format!("error: {text}\n").as_bytes());
}

pub fn warning(text: impl Display) {
    let _ = io::stderr().write_all(format!("warning: {text}\n").as_bytes());
}
