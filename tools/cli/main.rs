//! The `fluxweave` command.

mod console;
mod diff;
mod failure;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;

use crate::failure::{Result, Status};

#[derive(Parser)]
#[command(version, about, after_help = EXIT_STATUSES)]
enum Command {
    /// Compare two data files; the status is 0 only if they are the same
    Diff(diff::Args),
    /// Print a completion script for a shell
    Completions { shell: Shell },
}

const EXIT_STATUSES: &str =
    "Exit status: 0 finished, 2 bad input, 75 stopped early with a checkpoint, 1 other failure.";

fn main() -> ExitCode {
    let status = dispatch(Command::parse()).unwrap_or_else(|failure| {
        console::error(&failure.message);
        failure.status
    });
    ExitCode::from(status as u8)
}

fn dispatch(command: Command) -> Result<Status> {
    match command {
        Command::Diff(args) => diff::run(&args),
        Command::Completions { shell } => completions(shell),
    }
}

fn completions(shell: Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "fluxweave", &mut script);
    console::answer(String::from_utf8_lossy(&script))
}
