//! What a finished command printed and wrote.

use std::fs;
use std::path::PathBuf;

use fluxweave_flash::{Reader, UniformField};
use serde_json::Value;

use crate::{History, Sandbox};

/// A finished command.
pub struct Outcome {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    /// The output folder of a run, otherwise the sandbox.
    pub folder: PathBuf,
    pub(crate) command: String,
    pub(crate) _sandbox: Sandbox,
}

impl Outcome {
    #[track_caller]
    pub fn assert_status(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{}", self.transcript());
        self
    }

    /// Asserts that the standard output or the standard error contains `text`.
    #[track_caller]
    pub fn assert_says(&self, text: &str) -> &Self {
        let said = self.stdout.contains(text) || self.stderr.contains(text);
        assert!(said, "no {text:?} from {}", self.transcript());
        self
    }

    /// The text of a file in the output folder.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match fs::read_to_string(self.folder.join(name)) {
            Ok(text) => text,
            Err(error) => panic!("{name}: {error} after {}", self.transcript()),
        }
    }

    /// The sorted names in the output folder.
    pub fn file_names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn summary(&self) -> Value {
        serde_json::from_str(&self.read("summary.json")).unwrap()
    }

    pub fn state_hash(&self) -> String {
        self.summary()["state_hash"].as_str().unwrap().to_owned()
    }

    pub fn history(&self) -> History {
        History::parse(&self.read("history.csv"))
    }

    /// The checkpoint that the run ended with.
    pub fn checkpoint_path(&self) -> PathBuf {
        let summary = self.summary();
        self.folder.join(summary["checkpoint"].as_str().unwrap())
    }

    pub fn checkpoint(&self) -> Reader {
        Reader::open_checkpoint(&self.checkpoint_path()).unwrap()
    }

    /// A field at the end of the run, at the resolution of the finest level.
    pub fn field(&self, name: &str) -> UniformField {
        let reader = self.checkpoint();
        reader.read_uniform(name, reader.finest_level()).unwrap()
    }

    fn transcript(&self) -> String {
        format!("{}\n{}\n{}", self.command, self.stdout, self.stderr)
    }
}
