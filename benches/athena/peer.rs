//! Running a ready Athena++ binary: MHD, HLLD, MPI, and one problem generator.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

/// A periodic problem on a square or cubic mesh, with VL2 and linear reconstruction.
#[derive(Clone)]
pub struct Peer {
    pub binary: PathBuf,
    pub dimension: usize,
    pub cells: u64,
    pub extent: [f64; 2],
    pub block: [u64; 3],
    pub ranks: u64,
    pub end: f64,
    pub max_steps: Option<u64>,
    /// Further sections of the input file.
    pub sections: String,
}

pub struct PeerRun {
    pub folder: TempDir,
    /// By the wall clock, from the end of the first step to the end of the last.
    pub rate: f64,
    pub wall_seconds: f64,
}

impl Peer {
    /// With the binary that an environment variable names, if it is set.
    pub fn from_environment(
        variable: &str,
        dimension: usize,
        cells: u64,
        sections: &str,
    ) -> Option<Self> {
        let Some(binary) = std::env::var_os(variable) else {
            println!("{variable} does not name an Athena++ binary, so that comparison is left out");
            return None;
        };
        let binary = std::fs::canonicalize(binary).unwrap();
        Some(Self {
            binary,
            dimension,
            cells,
            extent: [0.0, 1.0],
            block: [cells; 3],
            ranks: 1,
            end: 1.0,
            max_steps: None,
            sections: sections.into(),
        })
    }

    fn input(&self) -> String {
        let (mut mesh, mut block) = (String::new(), String::new());
        for axis in 0..3 {
            let (number, [lower, upper]) = (axis + 1, self.extent);
            let [cells, side] = if axis < self.dimension {
                [self.cells, self.block[axis]]
            } else {
                [1, 1]
            };
            mesh += &format!(
                "nx{number} = {cells}\nx{number}min = {lower}\nx{number}max = {upper}\nix{number}_bc = periodic\nox{number}_bc = periodic\n"
            );
            block += &format!("nx{number} = {side}\n");
        }
        // The CFL numbers of the inputs that Athena++ ships.
        let cfl = if self.dimension == 3 { 0.3 } else { 0.4 };
        let steps = self.max_steps.map_or(-1, u64::cast_signed);
        format!(
            "<job>\nproblem_id = peer\n<time>\ncfl_number = {cfl}\nnlim = {steps}\ntlim = {}\nintegrator = vl2\nxorder = 2\nncycle_out = 1\n\
             <mesh>\n{mesh}<meshblock>\n{block}<hydro>\ngamma = {}\n{}",
            self.end,
            5.0 / 3.0,
            self.sections
        )
    }

    pub fn run(&self) -> PeerRun {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("input"), self.input()).unwrap();
        let mut command = Command::new(if self.ranks > 1 {
            "mpirun".as_ref()
        } else {
            self.binary.as_os_str()
        });
        if self.ranks > 1 {
            command
                .args(["-n", &self.ranks.to_string()])
                .arg(&self.binary);
            command
                .env("OMPI_ALLOW_RUN_AS_ROOT", "1")
                .env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
        }
        let start = Instant::now();
        let mut child = command
            .args(["-i", "input"])
            .current_dir(folder.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(|line| (line.unwrap(), Instant::now()));
        let (lines, _): (Vec<_>, _) = (lines.collect(), child.wait().unwrap());
        let steps: Vec<_> = lines
            .iter()
            .filter(|(line, _)| line.starts_with("cycle="))
            .map(|&(_, time)| time)
            .collect();
        // Athena++ exits with status 0 after an error, too.
        assert!(steps.len() > 2, "Athena++ did not run: {lines:?}");
        let updates = self.cells.pow(self.dimension as u32) * (steps.len() as u64 - 2);
        PeerRun {
            folder,
            rate: updates as f64 / (steps[steps.len() - 1] - steps[1]).as_secs_f64(),
            wall_seconds: start.elapsed().as_secs_f64(),
        }
    }

    /// The same problem with the fastest of several block shapes, each tried for a few steps.
    pub fn with_best_block(self) -> Self {
        let side = self.cells;
        let shapes = if self.dimension == 3 {
            vec![
                [side, side, side / self.ranks],
                [side, side / 2, side / 4],
                [side, 16, 16],
                [32, 32, 32],
            ]
        } else {
            vec![
                [side, side, 1],
                [side, side / 4, 1],
                [side, 16, 1],
                [side / 4, side / 4, 1],
            ]
        };
        let max_steps = Some(1 + (1_000_000 / side.pow(self.dimension as u32)).max(1));
        let timed = shapes.into_iter().map(|block| {
            (
                Self {
                    block,
                    max_steps,
                    ..self.clone()
                }
                .run()
                .rate,
                block,
            )
        });
        Self {
            block: timed.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1,
            ..self
        }
    }
}
