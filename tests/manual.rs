//! Runs the commands and setups of the README and of every page under `docs/`.
//!
//! The blocks of a page run in order in one empty folder. A comment on the line before a block changes its fate:
//! `<!-- file: NAME -->` saves it under that name, and `<!-- not run: REASON -->` leaves it out.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use fluxweave_test_support::{Sandbox, program};
use rayon::prelude::*;
use toml_edit::{DocumentMut, Item, Table};

/// Languages whose blocks are there to be read, not run.
const PROSE: [&str; 4] = ["text", "json", "csv", "dot"];

/// What a block that holds part of a setup is laid over.
const BASE_SETUP: &str = r#"
[domain]
lower = [0, 0, 0]
upper = [1, 1, 1]
cells = 16
boundary = "periodic"
[gas]
gamma = "5/3"
[initial]
density = 1
pressure = 1
[time]
end = 1
"#;

struct Block {
    line: usize,
    language: String,
    comment: String,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().enumerate();
    let mut previous = "";
    while let Some((index, line)) = lines.next() {
        if let Some((indent, language)) = line
            .split_once("```")
            .filter(|parts| parts.0.trim().is_empty())
        {
            let body = lines
                .by_ref()
                .map(|(_, line)| line)
                .take_while(|line| line.trim() != "```");
            let comment = previous
                .trim()
                .strip_prefix("<!--")
                .and_then(|rest| rest.strip_suffix("-->"));
            blocks.push(Block {
                line: index + 1,
                language: language.trim().into(),
                comment: comment.unwrap_or_default().trim().into(),
                text: body
                    .map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line)))
                    .collect(),
            });
        }
        previous = line;
    }
    blocks
}

fn overlay(base: &mut Table, fragment: Table) {
    for (key, value) in fragment {
        match (base.get_mut(&key), value) {
            (Some(Item::Table(base)), Item::Table(fragment)) => overlay(base, fragment),
            (_, value) => drop(base.insert(&key, value)),
        }
    }
}

/// A setup as it is, or a part of one laid over [`BASE_SETUP`].
fn whole_setup(text: &str) -> Result<String, String> {
    let fragment: DocumentMut = text.parse().map_err(|error| format!("{error}"))?;
    if ["domain", "initial", "time"]
        .iter()
        .all(|section| fragment.contains_key(section))
    {
        return Ok(text.into());
    }
    let mut setup: DocumentMut = BASE_SETUP.parse().unwrap();
    if fragment.contains_key("species") {
        setup.remove("gas");
    }
    if fragment.contains_key("radiation") {
        setup["domain"]["boundary"] = "outflow".into();
    }
    overlay(&mut setup, fragment.into_table());
    Ok(setup.to_string())
}

/// A reader's folder, with a `fluxweave` on the path that cuts long work short.
struct Reader {
    folder: Sandbox,
    tools: Sandbox,
}

impl Reader {
    fn new() -> Self {
        let tools = Sandbox::new();
        tools.write("fluxweave", include_str!("manual/fluxweave.sh"));
        fs::set_permissions(tools.path("fluxweave"), fs::Permissions::from_mode(0o755)).unwrap();
        Self {
            folder: Sandbox::new(),
            tools,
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
            .env("OMPI_MCA_orte_tmpdir_base", self.tools.path(""))
            .env("REAL_FLUXWEAVE", program())
            .env(
                "PATH",
                format!(
                    "{}:{}",
                    self.tools.path("").display(),
                    std::env::var("PATH").unwrap()
                ),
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

    fn follow(&self, block: &Block) -> Result<(), String> {
        const SHELL: [&str; 4] = ["bash", "-eu", "-o", "pipefail"];
        if block.comment.starts_with("not run: ") {
            return Ok(());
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

/// Follows a page to its first block that fails.
fn follow_page(page: &str) -> Result<(), String> {
    let reader = Reader::new();
    blocks(page).iter().try_for_each(|block| {
        reader
            .follow(block)
            .map_err(|error| format!("{}: {error}", block.line))
    })
}

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = [root.to_owned(), root.join("docs")]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

#[test]
fn every_command_and_setup_works() {
    let failure = |path: &PathBuf| {
        Some(format!(
            "{}:{}",
            path.display(),
            follow_page(&fs::read_to_string(path).unwrap()).err()?
        ))
    };
    let failures: Vec<_> = pages().par_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn every_link_to_a_file_leads_to_one() {
    let mut broken = Vec::new();
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let targets = page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next());
        let missing = targets.filter(|target| {
            !target.contains("://") && !path.parent().unwrap().join(target).exists()
        });
        broken.extend(missing.map(|target| format!("{}: {target}", path.display())));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn a_wrong_page_is_caught() {
    let wrong = [
        "```sh\nfluxweave run brio-wu --no-such-flag\ntrue\n```",
        "```toml\n[scheme]\nmode = \"no such mode\"\n```",
        "```console\nfluxweave setups\n```",
    ];
    for page in wrong {
        assert!(follow_page(page).is_err(), "{page}");
        assert_eq!(
            follow_page(&format!("<!-- not run: it is wrong -->\n{page}")),
            Ok(())
        );
    }
}
