//! `history.csv`: a row for each step.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::PathBuf;

use fluxweave_solver::Simulation;

use crate::console;
use crate::failure::{Failure, Result};

/// How every history begins.
pub const START: &str = "step,time,dt,";
/// How the names of the columns that hold whole numbers begin.
const COUNTS: [&str; 3] = ["step", "blocks", "repairs"];
const RUNGS: [&str; 4] = [
    "repairs_element_redone",
    "repairs_element_squeezed",
    "repairs_block_squeezed",
    "repairs_step_redone",
];

/// A column's name and its value in one row.
pub type Entry = (&'static str, f64);

/// The row for the present state.
pub fn row(simulation: &Simulation) -> impl Iterator<Item = Entry> + Clone + use<> {
    let (clock, totals) = (simulation.clock(), simulation.totals());
    let always = [
        ("step", clock.step as f64),
        ("time", clock.time),
        ("dt", clock.dt),
        ("mass", totals.mass),
        ("momentum_x", totals.momentum[0]),
        ("momentum_y", totals.momentum[1]),
        ("momentum_z", totals.momentum[2]),
        ("energy", totals.energy),
        ("kinetic", totals.kinetic),
        ("internal", totals.internal),
        ("magnetic", totals.magnetic),
        ("potential", totals.potential),
        ("div_b", totals.div_b),
        ("blocks", totals.blocks as f64),
        ("blended_fraction", totals.blended_fraction),
        ("repairs", totals.repairs.iter().sum::<u64>() as f64),
    ];
    let rungs = RUNGS
        .into_iter()
        .zip(totals.repairs.map(|count| count as f64));
    always
        .into_iter()
        .chain(totals.front_radius.map(|radius| ("front_radius", radius)))
        .chain(rungs)
}

pub struct History {
    path: PathBuf,
    /// Open for appending.
    file: File,
    length: u64,
    line: String,
}

impl History {
    pub fn new(path: PathBuf, file: File) -> Self {
        Self {
            path,
            file,
            length: 0,
            line: String::new(),
        }
    }

    /// Discards what the file held and writes the header and the first row.
    pub fn start(&mut self, row: impl Iterator<Item = Entry> + Clone) -> Result<()> {
        self.truncate(0)?;
        self.line = header(row.clone());
        self.write_line()?;
        self.append(row)
    }

    /// Discards the rows after `step`, which the run is about to repeat. `row` stands in for that
    /// step's own if it is missing.
    pub fn rewind(&mut self, step: u64, row: impl Iterator<Item = Entry> + Clone) -> Result<()> {
        let kept = self.rows_until(step, &header(row.clone()));
        let (length, last_step) = kept.map_err(Failure::io("read", &self.path))?;
        self.truncate(length)?;
        if last_step == Some(step) {
            return Ok(());
        }
        let (path, first) = (self.path.display(), last_step.map_or(0, |last| last + 1));
        if first < step {
            console::warning(format!(
                "{path} lacks the steps from {first} to {}",
                step - 1
            ));
        }
        if length == 0 {
            self.start(row)
        } else {
            self.append(row)
        }
    }

    pub fn append(&mut self, row: impl Iterator<Item = Entry>) -> Result<()> {
        self.line.clear();
        for (name, value) in row {
            // `{:?}` is the shortest text that reads back to the same bits.
            let _ = match COUNTS.iter().any(|count| name.starts_with(count)) {
                true => write!(self.line, "{value},"),
                false => write!(self.line, "{value:?},"),
            };
        }
        self.line.pop();
        self.line.push('\n');
        self.write_line()
    }

    /// A job for another thread that flushes the rows so far to the disk.
    pub fn sync_job(&self) -> Result<impl FnOnce() -> Result<()> + Send + use<>> {
        let file = self.file.try_clone().map_err(self.cannot_write())?;
        let path = self.path.clone();
        Ok(move || file.sync_data().map_err(Failure::io("write", &path)))
    }

    /// The length of the header and the complete rows up to `step`, and the last step among them.
    fn rows_until(&mut self, step: u64, header: &str) -> io::Result<(u64, Option<u64>)> {
        self.file.rewind()?;
        let mut reader = BufReader::new(&self.file);
        let mut line = Vec::new();
        let mut length = reader.read_until(b'\n', &mut line)? as u64;
        if line != header.as_bytes() {
            return Ok((0, None));
        }
        let mut last_step = None;
        loop {
            line.clear();
            reader.read_until(b'\n', &mut line)?;
            let row = str::from_utf8(&line).ok().filter(|row| row.ends_with('\n'));
            match row.and_then(|row| row.split_once(',')?.0.parse().ok()) {
                Some(number) if number <= step => last_step = Some(number),
                _ => return Ok((length, last_step)),
            }
            length += line.len() as u64;
        }
    }

    /// Appends a whole line or nothing, so that a full disk leaves a readable table.
    fn write_line(&mut self) -> Result<()> {
        if let Err(error) = self.file.write_all(self.line.as_bytes()) {
            let _ = self.file.set_len(self.length);
            return Err(self.cannot_write()(error));
        }
        self.length += self.line.len() as u64;
        Ok(())
    }

    fn truncate(&mut self, length: u64) -> Result<()> {
        self.length = length;
        self.file.set_len(length).map_err(self.cannot_write())
    }

    fn cannot_write(&self) -> impl Fn(io::Error) -> Failure {
        Failure::io("write", &self.path)
    }
}

fn header(row: impl Iterator<Item = Entry>) -> String {
    row.map(|(name, _)| name).collect::<Vec<_>>().join(",") + "\n"
}
