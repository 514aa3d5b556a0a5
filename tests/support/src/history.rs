//! The table in `history.csv`.

/// A row per step, from step 0.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl History {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        Self {
            names: reader.headers().unwrap().iter().map(String::from).collect(),
            rows: reader.deserialize().map(Result::unwrap).collect(),
        }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let Some(index) = self.names.iter().position(|known| known == name) else {
            panic!("no column {name} among {:?}", self.names);
        };
        self.rows.iter().map(|row| row[index]).collect()
    }

    #[track_caller]
    pub fn first(&self, name: &str) -> f64 {
        self.column(name)[0]
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        self.column(name)[self.rows.len() - 1]
    }

    /// The largest distance of a column from its first value; NaN if any value is.
    #[track_caller]
    pub fn drift(&self, name: &str) -> f64 {
        let column = self.column(name);
        let distances = column.iter().map(|value| (value - column[0]).abs());
        distances.max_by(f64::total_cmp).unwrap()
    }
}
