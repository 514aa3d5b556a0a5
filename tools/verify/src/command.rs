//! The options of `fluxweave verify`, and its course.

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use fluxweave_setups::Setup;

use crate::cases::CASES;
use crate::error::{Error, Result};
use crate::report;
use crate::trial::{Trial, say};

/// Run built-in problems against their exact or reference solutions.
#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The problems to verify [default: all]
    #[arg(value_name = "NAME", value_parser = PossibleValuesParser::new(CASES.map(|case| case.name)))]
    names: Vec<String>,
    /// Use the smallest sizes, with the checks that hold there
    #[arg(long, conflicts_with = "published")]
    pub(crate) quick: bool,
    /// Use the sizes of the paper, which need a cluster
    #[arg(long)]
    pub(crate) published: bool,
    /// Change a setting in every run, overriding the case's own
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// The folder for the report, its pictures and the runs; those of an earlier verification are replaced
    #[arg(long, value_name = "DIR", default_value = "verify")]
    pub(crate) out: PathBuf,
    /// Judge finished runs in the folder that have the right settings, and make only the others
    #[arg(long)]
    pub(crate) reuse: bool,
    /// Threads for each run [default: all cores]
    #[arg(long, value_name = "N")]
    pub(crate) threads: Option<NonZeroUsize>,
    /// Start each run through this command, such as "mpirun -n 4"
    #[arg(long, value_name = "COMMAND", value_parser = split_words)]
    pub(crate) launcher: Option<Box<[String]>>,
}

fn split_words(command: &str) -> std::result::Result<Box<[String]>, &'static str> {
    shlex::split(command)
        .map(Vec::into_boxed_slice)
        .ok_or("a quote is not closed")
}

/// Tries every chosen case, prints each check and writes the report. Fails if any check does.
///
/// The runs are made by calling the current executable with `run`.
pub fn run(args: &Args) -> Result {
    let chosen = || {
        CASES
            .iter()
            .filter(|case| args.names.is_empty() || args.names.iter().any(|name| name == case.name))
    };
    for case in chosen() {
        Setup::load(case.name, &args.set)?;
    }
    fs::create_dir_all(&args.out).map_err(Error::io(&args.out))?;

    let path = args.out.join("report.md");
    let mut results = Vec::new();
    for case in chosen() {
        say(case.name);
        results.push((case, Trial::conduct(args, case.conduct)));
        let text = report::write(args, &results, chosen().count());
        fs::write(&path, text).map_err(Error::io(&path))?;
    }
    let failed: Vec<_> = results
        .iter()
        .filter(|(_, findings)| !findings.passed())
        .map(|(case, _)| case.name)
        .collect();
    say(&format!(
        "{} of {} problems pass; the report is {}",
        results.len() - failed.len(),
        results.len(),
        path.display()
    ));
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Error::Failed(failed))
    }
}
