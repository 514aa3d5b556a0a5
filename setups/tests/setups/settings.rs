//! What valid settings resolve to.

use std::time::Duration;

use fluxweave_setups::Boundary::{NoInflow, Outflow, Periodic, Reflect};
use fluxweave_setups::{Mode, RefineVariable, Setup, settings_reference};

use crate::{THREE_D, extended, formulas, strings};

fn built_in(name: &str, overrides: &[&str]) -> Setup {
    Setup::load(name, &strings(overrides)).unwrap()
}

#[test]
fn the_manual_matches_the_schema() {
    let is_current = include_str!("../../../docs/settings.md") == settings_reference();
    assert!(
        is_current,
        "docs/settings.md is out of date: run `make docs`"
    );
}

#[test]
fn the_required_keys_are_enough() {
    let setup = extended("", &[]);
    assert_eq!((setup.name.as_str(), setup.domain.dimension), ("test", 2));
    assert_eq!(
        (setup.domain.upper, setup.domain.cells),
        ([1.0, 2.0, 1.0], [16, 16, 1])
    );
    assert_eq!((setup.scheme.mode, setup.refine.levels), (Mode::Blend, 0));
    assert!(setup.gravity.is_none() && setup.radiation.is_none() && setup.exact.is_none());
    assert_eq!(formulas(&setup).magnetic[2].as_constant(), Some(0.0));
    assert!(setup.to_toml().contains("integrator = \"ssp43\""));
}

#[test]
fn boundaries_are_set_per_axis_or_per_face() {
    let setup = extended("", &["domain.boundary=[no-inflow, [reflect, outflow]]"]);
    assert_eq!(
        setup.domain.boundary,
        [[NoInflow; 2], [Reflect, Outflow], [Periodic; 2]]
    );
    let setup = built_in("brio-wu", &["domain.boundary=[reflect,outflow]"]);
    assert_eq!(setup.domain.boundary[0], [Reflect, Outflow]);
}

#[test]
fn a_prescribed_state_falls_back_on_the_initial_formulas() {
    let overrides = ["domain.boundary=prescribed", "initial.density=1 + x - t"];
    let state = extended("[boundary_state]\npressure = '2 + t'", &overrides)
        .boundary_state
        .unwrap();
    assert_eq!(
        [state.density, state.pressure].map(|f| f.at([1.0; 3], 0.5)),
        [1.5, 2.5]
    );
    let setup = extended("", &overrides);
    assert_eq!(setup.boundary_state.as_ref(), Some(formulas(&setup)));
}

#[test]
fn constants_come_in_any_order_and_see_gamma_and_g() {
    let constants = "[constants]\na = '2*b*G'\nb = 'gamma + pc'\npc = 1\ng = 3\n[gravity]\nself = 'none'\nconstant = 'g - 1'";
    let setup = extended(constants, &["gas.gamma=g", "time.end=a"]);
    assert_eq!(setup.time.end, 16.0);
    let setup = extended("[gravity]\nself = 'tree'\nconstant = '2*G'", &THREE_D);
    assert_eq!(setup.gravity.unwrap().constant, 2.0 * 6.6743e-8);
}

#[test]
fn overrides_reach_into_lists_and_tables_and_need_no_quotes() {
    let setup = built_in(
        "two-species-sod",
        &[
            "species.0.gamma=5/3",
            "species[1].cv = 2d0",
            "species.gas2.gamma=5/3",
            "species.gas2.fraction=default",
            "tracers.0.name=dye",
            "tracers.dye.value=gamma*c",
            "constants.c=3",
            "domain.upper.0=4",
            "initial.velocity=[max(1,x), -y, 0]",
            "scheme.mode=FV",
            "refine.variables=[speed, dye, gas2]",
            "output.checkpoint_wall_time=1h30M",
            "name=1.50",
        ],
    );
    let species: Vec<_> = setup
        .gas
        .species()
        .iter()
        .map(|one| (one.gamma, one.cv))
        .collect();
    assert_eq!(species, [(5.0 / 3.0, 1.0), (5.0 / 3.0, 2.0)]);
    let (program, mut values) = (formulas(&setup).program(), [0.0; 11]);
    program.evaluate(
        [&[3.0], &[0.0], &[0.0]],
        0.0,
        &mut program.scratch(),
        &mut values,
    );
    assert_eq!(
        values,
        [0.125, 3.0, 0.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, 1.0, 5.0]
    );
    assert_eq!((setup.domain.upper[0], setup.scheme.mode), (4.0, Mode::Fv));
    let variables = [
        RefineVariable::Speed,
        RefineVariable::Tracer(0),
        RefineVariable::Species(1),
    ];
    assert_eq!(setup.refine.variables, variables);
    assert_eq!(
        setup.output.checkpoint_wall_time,
        Some(Duration::from_secs(5400))
    );
    assert_eq!(setup.name, "1.50");
    assert_eq!(
        Setup::from_toml(&setup.to_toml(), "setup.toml", &[]).unwrap(),
        setup
    );
}

#[test]
fn one_override_switches_a_feature_off() {
    assert_eq!(built_in("torus", &["refine.levels=0"]).refine.levels, 0);
    assert_eq!(
        built_in("starbench", &["radiation.method=none"]).radiation,
        None
    );
    let setup = built_in("evrard", &["refine.jeans_cells=4", "gravity.self=none"]);
    assert_eq!((setup.gravity, setup.refine.jeans_cells), (None, None));
    let setup = built_in("field-loop", &["initial.magnetic=[0,0,0]"]);
    assert_eq!(formulas(&setup).magnetic[0].as_constant(), Some(0.0));
}

#[test]
fn a_region_is_a_condition_for_the_finest_level_or_else_a_level() {
    let levels = |region: &str| {
        let more =
            format!("[definitions]\nleft = 'x < 0.5'\n[refine]\nlevels = 3\nregion = '{region}'");
        let region = extended(&more, &[]).refine.region.unwrap();
        [0.25, 0.75].map(|x| region.at([x; 3], 0.0))
    };
    for condition in [
        "x < 0.5",
        "(left)",
        "left and t < 1",
        "not x > 0.5",
        "if(t < 1, left, y > 0)",
    ] {
        assert_eq!(levels(condition), [3.0, 0.0], "{condition}");
    }
    assert_eq!(levels("if(left, 1, 0)"), [1.0, 0.0]);
    assert_eq!(levels("1 + left"), [2.0, 1.0]);
}

#[test]
fn keys_are_located_for_faults_found_later() {
    let setup = extended(
        "[[tracers]]\nname = 'dye'\nvalue = 'x'",
        &["initial.pressure=y"],
    );
    assert_eq!(setup.locate("initial.density"), "test.toml:11");
    assert_eq!(setup.locate("tracers.0.value"), "test.toml:15");
    assert_eq!(setup.locate("tracers.dye.value"), "test.toml:15");
    assert_eq!(setup.locate("initial.pressure"), "--set initial.pressure=y");
    assert_eq!(setup.locate("time.cfl"), "test.toml:8");
    assert_eq!(setup.locate("scheme.mode"), "test.toml");
}

#[test]
fn a_resume_refuses_what_shaped_the_stored_state_and_nothing_else() {
    let conflicts = |name, overrides: &[&str]| {
        let stored = Setup::from_toml(&built_in(name, &[]).to_toml(), "stored", &[]).unwrap();
        built_in(name, overrides).resume_conflicts(&stored)
    };
    let harmless = [
        "time.end=2",
        "output.plot_every=0.3",
        "time.cfl=0.3",
        "scheme.mode=fv",
        "refine.levels=3",
        "domain.cells=[64,64]",
        "initial.density=2/2",
    ];
    assert!(conflicts("orszag-tang", &harmless).is_empty());
    assert!(conflicts("fractal-cloud", &["radiation.method=treeray"]).is_empty());
    let cases = [
        ("orszag-tang", "name=other", "name"),
        ("orszag-tang", "domain.cells=128", "domain.cells"),
        ("orszag-tang", "domain.block=8", "domain.block"),
        ("orszag-tang", "domain.lower.1=-1", "domain.lower"),
        ("orszag-tang", "domain.upper.1=2", "domain.upper"),
        ("orszag-tang", "domain.boundary=reflect", "domain.boundary"),
        ("orszag-tang", "constants.b0=1", "initial.magnetic"),
        ("orszag-tang", "tracers=[{name='dye', value=1}]", "tracers"),
        (
            "orszag-tang",
            "scheme.divergence=powell",
            "scheme.divergence",
        ),
        ("orszag-tang", "refine.levels=1", "refine.levels"),
        ("orszag-tang", "initial.file=data.h5", "initial.file"),
        ("field-loop", "refine.levels=1", "refine.levels"),
        ("rotor", "gas.gamma=2", "gas.gamma"),
        ("two-species-sod", "species.0.cv=2", "species"),
        ("starbench", "radiation.method=none", "radiation.method"),
    ];
    for (name, change, key) in cases {
        assert_eq!(conflicts(name, &[change]), [key]);
    }
    assert_eq!(
        conflicts("fractal-cloud", &["fractals.0.seed=9"]),
        ["initial.density", "initial.pressure"]
    );
}
