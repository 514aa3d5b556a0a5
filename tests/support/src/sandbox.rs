//! A temporary folder to run the program in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tempfile::TempDir;

use crate::Invocation;

/// The `fluxweave` binary that cargo built for the running test or benchmark.
pub fn program() -> PathBuf {
    let test = std::env::current_exe().unwrap();
    let mut candidates = test.ancestors().map(|folder| folder.join("fluxweave"));
    (candidates.find(|path| path.is_file())).expect("cargo builds the binary beside its tests")
}

/// A working folder that is removed with its last clone, which every outcome holds.
#[derive(Clone)]
pub struct Sandbox(Arc<TempDir>);

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(Arc::new(TempDir::new().unwrap()))
    }

    /// The absolute path of something in the sandbox.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, such as a setup, that commands can name by `name`.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    /// `fluxweave ARGUMENTS`.
    pub fn command(&self, arguments: &[&str]) -> Invocation {
        Invocation::new(self.clone()).args(arguments)
    }

    /// `fluxweave run SETUP`, on one thread and into a new folder unless told otherwise.
    pub fn run(&self, setup: &str) -> Invocation {
        static RUNS: AtomicUsize = AtomicUsize::new(0);
        let folder = format!("run{}", RUNS.fetch_add(1, Ordering::Relaxed));
        self.command(&["run", setup]).threads(1).out(&folder)
    }

    /// Every file and folder with its content, to show that a command changed nothing.
    pub fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut contents = BTreeMap::new();
        let mut pending = vec![self.path("")];
        while let Some(path) = pending.pop() {
            let bytes = if path.is_dir() {
                let entries = fs::read_dir(&path).unwrap();
                pending.extend(entries.map(|entry| entry.unwrap().path()));
                Vec::new()
            } else {
                fs::read(&path).unwrap()
            };
            contents.insert(path, bytes);
        }
        contents
    }
}
