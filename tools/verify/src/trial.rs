//! What a case can do: make runs, and record checks, tables and pictures.

use std::fs;
use std::io::Write;
use std::process::Command;

use fluxweave_plot::Figure;
use fluxweave_setups::Setup;

use crate::Args;
use crate::check::{Check, Limit, verdict};
use crate::error::{Error, Result};
use crate::measures::drift;
use crate::runs::{Plan, Run};

/// The limit on the relative change of what the scheme conserves to round-off.
pub(crate) const ROUND_OFF: Limit = Limit::AtMost(1e-12);

/// All that a case found out.
#[derive(Default)]
pub(crate) struct Findings {
    pub checks: Vec<Check>,
    /// Tables and pictures, as Markdown.
    pub exhibits: Vec<String>,
    /// The arguments of each run.
    pub runs: Vec<Vec<String>>,
    /// Why the case could not be completed.
    pub error: Option<String>,
}

impl Findings {
    pub fn passed(&self) -> bool {
        self.error.is_none() && self.checks.iter().all(Check::passes)
    }
}

/// One case in progress.
pub(crate) struct Trial<'a> {
    args: &'a Args,
    findings: Findings,
}

impl<'a> Trial<'a> {
    pub fn conduct(args: &'a Args, case: fn(&mut Trial) -> Result) -> Findings {
        let mut trial = Self {
            args,
            findings: Findings::default(),
        };
        if let Err(error) = case(&mut trial) {
            say(&format!("  {}  {error}", verdict(false)));
            trial.findings.error = Some(error.to_string());
        }
        trial.findings
    }

    /// The choice for the sizes that were asked for.
    pub fn size<T>(&self, quick: T, default: T, published: T) -> T {
        match (self.args.quick, self.args.published) {
            (true, _) => quick,
            (_, true) => published,
            _ => default,
        }
    }

    pub fn is_quick(&self) -> bool {
        self.args.quick
    }

    pub fn is_published(&self) -> bool {
        self.args.published
    }

    /// Makes a run, or with `--reuse` takes one that is there. It must reach its end unless it has a step limit.
    pub fn run(&mut self, mut plan: Plan) -> Result<Run> {
        plan.settings.extend(self.args.set.iter().cloned());
        let wanted = Setup::load(plan.problem, &plan.settings)?;
        self.findings.runs.push(plan.arguments());
        let runs = self.args.out.join("runs");
        let folder = runs.join(&plan.name);
        if self.args.reuse
            && let Ok(run) = Run::open(&plan.name, &folder)
            && run.solves(&wanted)
            && (run.finished() || (plan.step_limit.is_some() && run.broke_down()))
        {
            return Ok(run);
        }

        // Progress, which is kept apart from the results on the standard output.
        let _ = writeln!(std::io::stderr(), "  ....  running {}", plan.name);
        fs::create_dir_all(&runs).map_err(Error::io(&runs))?;
        plan.execute(self.command(&plan)?, &folder)?;
        let run = Run::open(&plan.name, &folder)?;
        if run.finished() || plan.step_limit.is_some() {
            Ok(run)
        } else {
            Err(run.complain("did not reach its end"))
        }
    }

    fn command(&self, plan: &Plan) -> Result<Command> {
        let program = std::env::current_exe().map_err(Error::io("fluxweave".as_ref()))?;
        let mut command = match self.args.launcher.as_deref() {
            Some([launcher, words @ ..]) => {
                let mut command = Command::new(launcher);
                command.args(words).arg(program);
                command
            }
            _ => Command::new(program),
        };
        command.args(plan.arguments());
        if let Some(threads) = self.args.threads {
            command.args(["--threads", &threads.to_string()]);
        }
        Ok(command)
    }

    pub fn check(&mut self, what: impl Into<String>, measured: f64, limit: Limit) {
        let check = Check {
            what: what.into(),
            measured,
            limit,
        };
        say(&format!(
            "  {}  {:<62} {:>9}  {limit}",
            verdict(check.passes()),
            check.what,
            check.shown()
        ));
        self.findings.checks.push(check);
    }

    pub fn check_mass(&mut self, run: &Run) -> Result {
        self.check(
            "relative change of mass",
            drift(run.column("mass")?),
            ROUND_OFF,
        );
        Ok(())
    }

    pub fn picture(&mut self, name: &str, caption: &str, figure: Figure) -> Result {
        figure.save(self.args.out.join(format!("{name}.png")))?;
        self.findings
            .exhibits
            .push(format!("![{name}]({name}.png)\n\n{caption}\n"));
        Ok(())
    }

    pub fn table<const N: usize>(
        &mut self,
        header: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        self.findings
            .exhibits
            .push(crate::report::table(header, rows));
    }
}

/// Prints a line of results. The work goes on if nobody reads them, since the report has them too.
pub(crate) fn say(line: &str) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
