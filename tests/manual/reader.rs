//! Doing what a block says.

use std::fs;
use std::path::Path;
use std::process::Command;

use fluxweave_test_support::{Sandbox, program};

use crate::ROOT;
use crate::page::Block;
use crate::setup::whole_setup;

/// Languages whose blocks are there to be read, not run.
const PROSE: [&str; 4] = ["text", "json", "csv", "dot"];

/// A reader's folders.
pub struct Reader {
    folder: Sandbox,
    home: Sandbox,
}

impl Reader {
    pub fn new() -> Self {
        Self {
            folder: Sandbox::new(),
            home: Sandbox::new(),
        }
    }

    fn execute(&self, interpreter: &[&str], script: &str) -> Result<(), String> {
        // A command for several ranks has the environment that lets the page's own `mpirun` work on any test machine.
        let launcher = self.folder.command(&[]).ranks(2).to_command();
        let output = Command::new(interpreter[0])
            .args(&interpreter[1..])
            .args(["-c", script])
            .current_dir(self.folder.path(""))
            .envs(
                launcher
                    .get_envs()
                    .filter_map(|(name, value)| Some((name, value?))),
            )
            .env("OMPI_MCA_orte_tmpdir_base", self.home.path(""))
            // Python may have its packages in the real home.
            .envs((interpreter[0] == "bash").then(|| ("HOME", self.home.path(""))))
            .env("ROOT", ROOT)
            .env("REAL_FLUXWEAVE", program())
            .env(
                "PATH",
                format!("{ROOT}/tests/manual/bin:{}", std::env::var("PATH").unwrap()),
            )
            .output()
            .map_err(|error| format!("cannot start {}: {error}", interpreter[0]))?;
        let [stdout, stderr] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        if output.status.success() {
            Ok(())
        } else {
            Err(format!("{}\n{script}\n{stdout}{stderr}", output.status))
        }
    }

    pub fn follow(&self, block: &Block) -> Result<(), String> {
        const SHELL: [&str; 4] = ["bash", "-eu", "-o", "pipefail"];
        if block.comment.starts_with("not run: ") {
            return Ok(());
        }
        if let Some(path) = block.comment.strip_prefix("from: ") {
            return find_excerpt(&block.text, path);
        }
        let file = block.comment.strip_prefix("file: ");
        if let Some(name) = file {
            self.folder.write(name, &block.text);
        }
        match block.language.as_str() {
            "toml" => {
                let name = format!("block-{}", block.line);
                self.folder
                    .write(&format!("{name}.toml"), whole_setup(&block.text)?);
                self.execute(
                    &SHELL,
                    &format!("fluxweave run {name}.toml --out {name} --no-write"),
                )
            }
            _ if file.is_some() => Ok(()),
            "sh" => self.execute(&SHELL, &block.text),
            "python" => self.execute(&["python3"], &block.text),
            language if PROSE.contains(&language) => Ok(()),
            language => Err(format!(
                "a `{language}` block is neither run nor marked `<!-- not run: REASON -->`"
            )),
        }
    }
}

fn find_excerpt(excerpt: &str, path: &str) -> Result<(), String> {
    let source = fs::read_to_string(Path::new(ROOT).join(path))
        .map_err(|error| format!("{path}: {error}"))?;
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    match words(&source).contains(&words(excerpt)) {
        true => Ok(()),
        false => Err(format!("{path} does not hold this code")),
    }
}
