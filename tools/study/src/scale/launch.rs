//! Running one case as a child process.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde::Deserialize;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::ScaleArgs;
use super::point::Case;
use crate::Error;

/// Where the newest run leaves its files and its log, inside the study's folder.
const RUN_FOLDER: &str = "last-run";
const LOG: &str = "last-run.log";
const LOG_LINES_SHOWN: usize = 20;
const POLL: Duration = Duration::from_millis(20);

/// What a study reads of `summary.json`.
#[derive(Default, Deserialize)]
pub(super) struct Summary {
    pub ranks: usize,
    pub cells: usize,
    pub blocks: usize,
    pub steps: u64,
    pub timed_steps: u64,
    pub cell_updates_per_second: f64,
    pub simd: String,
    pub state_hash: String,
    pub oversubscribed: bool,
}

pub(super) struct Runner<'a> {
    args: &'a ScaleArgs,
    program: &'a Path,
    folder: PathBuf,
    launcher: Vec<String>,
    interrupted: Arc<AtomicBool>,
}

impl<'a> Runner<'a> {
    pub fn new(
        args: &'a ScaleArgs,
        program: &'a Path,
        folder: &Path,
        cases: &[Case],
    ) -> Result<Self, Error> {
        let has_ranks = cases.iter().any(|case| case.ranks > 1);
        let launcher = match &args.launcher {
            Some(command) => parse_launcher(command, has_ranks)?,
            None if has_ranks => parse_launcher(default_launcher()?, has_ranks)?,
            None => Vec::new(),
        };
        let interrupted = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            let registered = signal_hook::flag::register(signal, Arc::clone(&interrupted));
            registered
                .map_err(|error| Error::Failed(format!("cannot listen for signals: {error}")))?;
        }
        Ok(Self {
            args,
            program,
            folder: folder.into(),
            launcher,
            interrupted,
        })
    }

    pub fn run(&self, case: Case, overrides: &[String]) -> Result<Summary, Error> {
        let (log_path, summary_path) = (
            self.folder.join(LOG),
            self.folder.join(RUN_FOLDER).join("summary.json"),
        );
        // A launcher that starts nothing must not pass for the previous run.
        let _ = fs::remove_file(&summary_path);
        let log = File::create(&log_path).map_err(Error::writing(&log_path))?;
        let mut command = self.command(case, overrides);
        command
            .stdin(Stdio::null())
            .stderr(log.try_clone().map_err(Error::writing(&log_path))?)
            .stdout(log);
        let name = command.get_program().display().to_string();
        let child = command
            .spawn()
            .map_err(|error| Error::BadInput(format!("cannot start {name}: {error}")))?;
        let status = self
            .wait(child)
            .map_err(|error| Error::Failed(format!("lost {name}: {error}")))?;

        if self.interrupted.load(Relaxed) {
            let folder = self.folder.display();
            return Err(Error::Interrupted(format!(
                "interrupted; {folder} keeps the finished points, and --resume measures the rest"
            )));
        }
        if !status.success() {
            let log = fs::read_to_string(&log_path).unwrap_or_default();
            let lines: Vec<_> = log.lines().collect();
            let tail = lines[lines.len().saturating_sub(LOG_LINES_SHOWN)..].join("\n");
            let message = format!("the run with {case} failed ({status}):\n{tail}");
            return Err(if status.code() == Some(2) {
                Error::BadInput(message)
            } else {
                Error::Failed(message)
            });
        }
        let text = fs::read(&summary_path).map_err(Error::reading(&summary_path))?;
        let summary: Summary =
            serde_json::from_slice(&text).map_err(Error::reading(&summary_path))?;
        if summary.ranks != case.ranks {
            return Err(Error::BadInput(format!(
                "the launcher should have started {} ranks, not {}",
                case.ranks, summary.ranks
            )));
        }
        if summary.steps <= self.args.warm_up.into() {
            return Err(Error::BadInput(
                "the run ended during its warm-up; raise time.end or lower --warm-up".into(),
            ));
        }
        Ok(summary)
    }

    fn command(&self, case: Case, overrides: &[String]) -> Command {
        let args = self.args;
        let fill = |word: &String| {
            word.replace("{ranks}", &case.ranks.to_string())
                .replace("{threads}", &case.threads.to_string())
        };
        let mut command = match &self.launcher[..] {
            [launcher, words @ ..] if case.ranks > 1 || args.launcher.is_some() => {
                let mut command = Command::new(fill(launcher));
                command.args(words.iter().map(fill)).arg(self.program);
                command
            }
            _ => Command::new(self.program),
        };
        command
            .arg("run")
            .arg(&args.setup)
            .arg("--out")
            .arg(self.folder.join(RUN_FOLDER));
        command
            .args(["--overwrite", "--no-write", "--quiet"])
            .args(args.pin.then_some("--pin"));
        command.args(
            args.set
                .iter()
                .chain(overrides)
                .map(|setting| format!("--set={setting}")),
        );
        command.args([
            format!("--threads={}", case.threads),
            format!("--schedule={}", case.schedule),
            format!("--warm-up={}", args.warm_up),
            format!(
                "--max-steps={}",
                u64::from(args.warm_up) + u64::from(args.steps.get())
            ),
        ]);
        command
    }

    /// Waits for the child, and passes an interruption on to it.
    fn wait(&self, mut child: Child) -> std::io::Result<ExitStatus> {
        while !self.interrupted.load(Relaxed) {
            if let Some(status) = child.try_wait()? {
                return Ok(status);
            }
            std::thread::sleep(POLL);
        }
        // Killing a launcher outright would leave its ranks running.
        #[allow(unsafe_code)]
        // SAFETY: the call touches no memory, and the child has not been reaped, so the id is its own.
        unsafe {
            libc::kill(child.id() as libc::pid_t, SIGTERM)
        };
        child.wait()
    }
}

fn parse_launcher(command: &str, has_ranks: bool) -> Result<Vec<String>, Error> {
    if has_ranks && !command.contains("{ranks}") {
        return Err(Error::BadInput(
            "--launcher needs {ranks} where the number of ranks goes".into(),
        ));
    }
    let words = shlex::split(command).filter(|words| !words.is_empty());
    words.ok_or_else(|| Error::BadInput(format!("--launcher {command:?} is not a command")))
}

/// Open MPI would bind each rank to one core, whatever its threads.
fn default_launcher() -> Result<&'static str, Error> {
    let missing = |error| {
        Error::BadInput(format!(
            "cannot start mpirun ({error}); name another launcher with --launcher"
        ))
    };
    let version = Command::new("mpirun")
        .arg("--version")
        .output()
        .map_err(missing)?;
    let version = String::from_utf8_lossy(&version.stdout);
    Ok(
        if version.contains("Open MPI") || version.contains("OpenRTE") {
            "mpirun -n {ranks} --bind-to none --oversubscribe"
        } else {
            "mpirun -n {ranks}"
        },
    )
}
