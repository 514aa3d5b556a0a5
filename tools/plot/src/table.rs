//! A table of numbers with named columns, such as a run's `history.csv`.

use std::io::Read;
use std::path::Path;

use crate::Error;

/// The columns of a CSV file of numbers. An empty entry is NaN.
#[derive(Clone, Debug)]
pub struct Table {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl Table {
    /// Reads a file. Its last line is left out if it is unfinished, as that of a live run may be.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = std::fs::read(path).map_err(|error| Error::read(path, error))?;
        let finished = bytes
            .iter()
            .rposition(|byte| *byte == b'\n')
            .map_or(0, |last| last + 1);
        Self::parse(&bytes[..finished]).map_err(|reason| Error::read(path, reason))
    }

    /// Reads CSV text with a header line and at least one row, or says what is wrong with it.
    pub fn parse(text: impl Read) -> Result<Self, String> {
        let mut reader = csv::ReaderBuilder::new()
            .trim(csv::Trim::All)
            .from_reader(text);
        let names: Vec<_> = reader
            .headers()
            .map_err(|error| error.to_string())?
            .iter()
            .map(str::to_owned)
            .collect();
        let mut columns = vec![Vec::new(); names.len()];
        for (row, record) in reader.records().enumerate() {
            for (column, entry) in columns
                .iter_mut()
                .zip(&record.map_err(|error| error.to_string())?)
            {
                let value = if entry.is_empty() {
                    Ok(f64::NAN)
                } else {
                    entry.parse()
                };
                column.push(
                    value.map_err(|_| format!("`{entry}` on line {} is not a number", row + 2))?,
                );
            }
        }
        if columns.first().is_none_or(Vec::is_empty) {
            return Err("it has no rows".into());
        }
        Ok(Self { names, columns })
    }

    /// The column called `name`, which is never empty.
    pub fn column(&self, name: &str) -> Result<&[f64], Error> {
        match self.names.iter().position(|known| known == name) {
            Some(index) => Ok(&self.columns[index]),
            None => Err(Error::unknown(
                "column",
                name,
                &self.names.iter().map(String::as_str).collect::<Vec<_>>(),
            )),
        }
    }

    /// Two columns as points.
    pub fn points(&self, x: &str, y: &str) -> Result<Vec<(f64, f64)>, Error> {
        Ok(self
            .column(x)?
            .iter()
            .copied()
            .zip(self.column(y)?.iter().copied())
            .collect())
    }
}
