//! Settings that are refused, and what the user is told.

use fluxweave_setups::Setup;
use fluxweave_setups::limits::MAX_SPECIES;

use crate::{MINIMAL, THREE_D, assert_refused, strings, try_extended};

#[test]
fn a_report_has_the_place_the_cause_an_excerpt_and_a_hint() {
    let error = try_extended("velocity = [0, \"sin(2*pj*x)\", 0]", &[]).unwrap_err();
    let expected = r#"test.toml:13: bad formula in `initial.velocity[1]`: unknown name `pj`
    velocity = [0, "sin(2*pj*x)", 0]
                          ^
  hint: did you mean `pi`?"#;
    assert_eq!(error.to_string(), expected);
}

#[test]
fn faults_in_the_file_name_their_line() {
    #[rustfmt::skip]
    let cases = [
        ("velocty = [0, 0]", 13, "did you mean `initial.velocity`?"),
        ("cfl = 0.5", 13, "did you mean `time.cfl`?"),
        ("[ouput]", 13, "did you mean `output`?"),
        ("[tracers]\nname = 'dye'", 13, "[[tracers]]"),
        ("[[tracers]]\nname = 'dye'", 13, "`tracers[0].value` is required"),
        ("[[tracers]]\nname = 'Dens'\nvalue = 1", 14, "built-in field"),
        ("[[tracers]]\nname = 'a/b'\nvalue = 1", 14, "ASCII letter"),
        ("[[tracers]]\nname = 'a'\nvalue = 1\n[[tracers]]\nname = 'a'\nvalue = 1", 17, "another species or tracer"),
        ("[scheme]\nflux = 'hlle'", 14, "did you mean `hlld`?"),
        ("velocity = [1, 2, 3, 4]", 13, "2 or 3 components, not 4"),
        ("magnetic = [0, 0, nan]", 13, "must be finite"),
        ("magnetic = [0, 0, 1]\nvector_potential = [0, 0, 'x']", 14, "not both"),
        ("[constants]\na = 'b'\nb = '2*a'", 15, "b -> a -> b"),
        ("[constants]\nr = 'x^2'", 14, "[definitions]"),
        ("[constants]\npi = 3", 14, "fixed meaning"),
        ("[constants]\nb-0 = 3", 14, "cannot be used in formulas"),
        ("[constants]\ngamma = 2", 7, "differs from `constants.gamma`"),
        ("[constants]\na = 1\n[definitions]\na = 'x'", 16, "already defined"),
        ("[output]\nplot_every = 't'", 14, "cannot depend on"),
        ("[output]\nvariables = ['gpot']", 14, "the choices are dens"),
        ("[gravity]\nself = 'fast'", 14, "needs a 3D domain"),
        ("[radiation]", 13, "needs a 3D domain"),
    ];
    for (more, line, cause) in cases {
        assert_refused(
            try_extended(more, &[]),
            &[&format!("test.toml:{line}: "), cause],
        );
    }
}

#[test]
fn a_key_that_would_have_no_effect_is_refused() {
    let cases = [
        "[boundary_state]\ndensity = 2",
        "[refine]\nregion = 'x < 0.5'",
        "[refine]\nlevels = 1\njeans_cells = 4",
        "[gravity]\nconstant = 1",
        "[gravity]\nacceleration = [0, 0, 1]\nopening_angle = 0.3",
        "[radiation]\nnside = 4",
        "[[species]]\nname = 'air'\ngamma = 1.4",
        "sampling = 'nodes'\nquadrature = 3",
        "file = 'data.h5'",
    ];
    for more in cases {
        assert_refused(try_extended(more, &THREE_D), &["has no effect"]);
    }
}

#[test]
fn faults_in_an_override_name_it() {
    #[rustfmt::skip]
    let cases = [
        ("rotor", "domain.cells", "KEY=VALUE"),
        ("rotor", "time.end=", "KEY=VALUE"),
        ("rotor", "cells=64", "did you mean `domain.cells`?"),
        ("rotor", "v0=1", "did you mean `constants.v0`?"),
        ("rotor", "constants.vo=1", "did you mean `v0`?"),
        ("rotor", "time.ennd=default", "nothing to remove"),
        ("rotor", "domain.cells.0=8", "single value"),
        ("rotor", "domain.cells=100", "such as 96 or 104"),
        ("rotor", "domain.cells=0", "whole number"),
        ("rotor", "domain.cells=32.5", "whole number"),
        ("rotor", "domain.cells=[8,8,8]", "one per axis"),
        ("rotor", "domain.cells=1e9", "beyond any memory"),
        ("rotor", "domain.block=12", "8, 16 or 32"),
        ("rotor", "domain.upper=[1,0]", "above the lower corner"),
        ("rotor", "domain.upper=[1e300,1e300]", "double precision"),
        ("rotor", "domain.boundary=[[periodic,reflect],outflow]", "both faces"),
        ("rotor", "gas.gamma=1", "above 1"),
        ("rotor", "initial.density=-1", "must be positive"),
        ("rotor", "initial.density=sqrt(-1)", "NaN"),
        ("rotor", "time.end=-1", "zero or more"),
        ("rotor", "time.cfl=0", "positive"),
        ("rotor", "time.integrator=euler", "allow_low_order"),
        ("rotor", "refine.levels=21", "from 0 to 20"),
        ("rotor", "refine.refine_above=0.1", "above `refine.coarsen_below`"),
        ("rotor", "refine.variables=[presure]", "did you mean `pressure`?"),
        ("rotor", "output.checkpoint_wall_time=soon", "1h30m"),
        ("rotor", "output.keep_checkpoints=0", "1 or more"),
        ("two-species-sod", "species.3.cv=1", "the list has 2"),
        ("two-species-sod", "species.gas3.cv=1", "gas1, gas2"),
        ("two-species-sod", "species.0.fraction=1.5", "from 0 to 1"),
        ("two-species-sod", "initial.pressure=1/gamma", "the same gamma"),
        ("starbench", "radiation.sources.0.position=[-1,0,0]", "outside the domain"),
        ("starbench", "radiation.nside=3", "1, 2, 4 or 8"),
    ];
    for (name, change, cause) in cases {
        let result = Setup::load(name, &strings(&[change]));
        assert_refused(result, &[&format!("--set {change}: "), cause]);
    }
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let load = |name, overrides: &[&str]| Setup::load(name, &strings(overrides));
    assert_refused(
        load("evrard", &["domain.boundary=[periodic,outflow,outflow]"]),
        &["all axes or along none"],
    );
    assert_refused(
        load("rotor", &["domain.block=32", "domain.cells=48"]),
        &["blocks of 32"],
    );
    assert_refused(
        load("rotor", &["domain.cells=4096", "refine.levels=20"]),
        &["the limit is"],
    );
    assert_refused(
        load(
            "two-species-sod",
            &["species.0.fraction=0.5", "species.1.fraction=0.4"],
        ),
        &["sum to 0.9"],
    );
    assert!(load("rotor", &["time.integrator=euler", "scheme.mode=fv"]).is_ok());
    assert!(
        load(
            "rotor",
            &["time.integrator=euler", "time.allow_low_order=True"]
        )
        .is_ok()
    );
}

#[test]
fn the_number_of_species_is_limited() {
    let mixture = |count: usize| {
        let one = |i| format!("[[species]]\nname = 's{i}'\ngamma = 1.4\nfraction = '1/{count}'\n");
        let species: String = (0..count).map(one).collect();
        Setup::from_toml(
            &(MINIMAL.replace("[gas]\ngamma = 1.4", "") + &species),
            "test",
            &[],
        )
    };
    assert_eq!(
        mixture(MAX_SPECIES).unwrap().gas.species().len(),
        MAX_SPECIES
    );
    assert_refused(mixture(MAX_SPECIES + 1), &["the limit is 100"]);
}

#[test]
fn a_name_can_neither_leave_the_folder_nor_break_a_file_format() {
    let long = "n".repeat(65);
    for name in [
        "../up",
        "/tmp/a",
        "..",
        ".hidden",
        "a\\b",
        "-rf",
        "=1+1",
        "a,b",
        "a\"b",
        "a\nb",
        "a\x1b[2Jb",
        "''",
        &long,
    ] {
        let result = try_extended("", &[&format!("name={name}")]);
        let message = result
            .as_ref()
            .map_or_else(ToString::to_string, |_| String::new());
        assert!(!message.contains('\x1b'));
        assert_refused(result, &["`name`"]);
    }
}
