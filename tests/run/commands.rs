//! The commands that only print.

use fluxweave_test_support::Sandbox;

use crate::sandbox;

#[test]
fn a_printed_problem_runs_like_the_built_in_one() {
    let sandbox = Sandbox::new();
    sandbox
        .command(&["setups"])
        .succeeds()
        .assert_says("orszag-tang")
        .assert_says("Alfvén");
    sandbox.write(
        "copy.toml",
        sandbox.command(&["setups", "brio-wu"]).succeeds().stdout,
    );
    let hash = |setup| sandbox.run(setup).max_steps(3).succeeds().state_hash();
    assert_eq!(hash("copy.toml"), hash("brio-wu"));
    sandbox
        .command(&["setups", "brio"])
        .exits_with(2)
        .assert_says("brio-wu");
}

#[test]
fn check_foretells_the_mesh_and_the_first_step_and_writes_nothing() {
    let sandbox = sandbox();
    let before = sandbox.contents();
    let check = sandbox.command(&["check", "mix.toml"]).succeeds();
    assert!(sandbox.contents() == before);
    let history = sandbox.run("mix.toml").max_steps(1).succeeds().history();
    check.assert_says(&format!("{} of 8 x 8 cells", history.first("blocks")));
    check
        .assert_says(&format!("{:.4e}", history.last("time")))
        .assert_says("memory");
}

#[test]
fn the_graph_names_the_fluid_tasks() {
    let sandbox = sandbox();
    let kinds = sandbox.command(&["graph", "mix.toml"]).succeeds();
    assert!(kinds.stdout.starts_with("digraph"));
    for task in [
        "guard_fill",
        "reconstruct",
        "blend_factor",
        "flux",
        "correct",
    ] {
        kinds.assert_says(task);
    }
    let tasks = sandbox
        .command(&["graph", "mix.toml", "--tasks"])
        .succeeds();
    assert!(tasks.stdout.lines().count() > 10 * kinds.stdout.lines().count());
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Sandbox::new()
            .command(&["completions", shell])
            .succeeds()
            .assert_says("wall-time");
    }
}
