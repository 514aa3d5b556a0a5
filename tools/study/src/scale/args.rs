//! The flags of `fluxweave scale`.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;

use fluxweave_tasks::Schedule;

use super::machine;
use super::point::Case;
use crate::Error;

/// The arguments of `fluxweave scale`.
#[derive(Debug, clap::Args)]
pub struct ScaleArgs {
    /// A built-in problem or a setup file
    pub(super) setup: PathBuf,
    /// Change a setting, as in domain.cells=64
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) set: Vec<String>,
    /// Threads per rank, as in 1,2,4 [default: powers of two, and all cores]
    #[arg(long, value_name = "COUNTS", value_delimiter = ',')]
    threads: Vec<NonZeroU16>,
    /// Numbers of ranks; each is run with each thread count
    #[arg(
        long,
        value_name = "COUNTS",
        value_delimiter = ',',
        default_value = "1"
    )]
    ranks: Vec<NonZeroU16>,
    /// The schedules to compare
    #[arg(
        long,
        value_name = "SCHEDULES",
        value_delimiter = ',',
        default_value = "steal,barrier"
    )]
    schedule: Vec<Schedule>,
    /// Give every core as many cells as in the smallest run, by dividing the domain more finely
    #[arg(long)]
    pub(super) weak: bool,
    /// The folder for the results [default: NAME-scaling]
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Timed steps in each run
    #[arg(long, value_name = "N", default_value = "20")]
    pub(super) steps: NonZeroU32,
    /// Steps before the timed ones
    #[arg(long, value_name = "N", default_value_t = 3)]
    pub(super) warm_up: u32,
    /// Runs for each point
    #[arg(long, value_name = "N", default_value = "3")]
    pub(super) repeats: NonZeroU32,
    /// What starts the ranks, as in "srun -n {ranks} -c {threads}" [default: mpirun, without binding]
    #[arg(long, value_name = "COMMAND")]
    pub(super) launcher: Option<String>,
    /// Keep each thread on one core
    #[arg(long)]
    pub(super) pin: bool,
    /// Keep the points that the folder holds, and measure the others
    #[arg(long, conflicts_with = "overwrite")]
    pub(super) resume: bool,
    /// Replace the study that the folder holds
    #[arg(long)]
    pub(super) overwrite: bool,
}

impl ScaleArgs {
    /// The points of the study, the smallest first.
    pub(super) fn cases(&self) -> Result<Vec<Case>, Error> {
        let sorted = |mut counts: Vec<usize>| {
            counts.sort_unstable();
            counts.dedup();
            counts
        };
        let given =
            |counts: &[NonZeroU16]| sorted(counts.iter().map(|count| count.get().into()).collect());
        let (ranks, mut threads) = (given(&self.ranks), given(&self.threads));
        if threads.is_empty() {
            let most = (machine::cores() / ranks[ranks.len() - 1]).max(1);
            threads = sorted(
                (0..=most.ilog2())
                    .map(|power| 1 << power)
                    .chain([most])
                    .collect(),
            );
        }
        let fewest = ranks[0] * threads[0];
        let mut cases = Vec::new();
        for (&ranks, &threads) in ranks
            .iter()
            .flat_map(|ranks| threads.iter().map(move |threads| (ranks, threads)))
        {
            let cores = ranks * threads;
            if self.weak && !cores.is_multiple_of(fewest) {
                let cause = format!(
                    "--weak needs multiples of the smallest core count, but {cores} is no multiple of {fewest}"
                );
                return Err(Error::BadInput(cause));
            }
            for &schedule in &self.schedule {
                let case = Case {
                    ranks,
                    threads,
                    schedule,
                    mesh_factor: if self.weak { cores / fewest } else { 1 },
                };
                if !cases.contains(&case) {
                    cases.push(case);
                }
            }
        }
        Ok(cases)
    }
}
