//! What must not change the answer: the axis, the units, the block size, the instructions.

use fluxweave_solver::{InstructionSet, Resources, Simulation};

use crate::harness::{advance, field, largest_difference, run, setup, start};

/// Brio and Wu's tube along `axis`, on square cells, with lengths, densities and speeds scaled.
fn tube(dimension: usize, axis: usize, [length, density, speed]: [f64; 3]) -> String {
    let list = |along: String, across: String| {
        (0..dimension)
            .map(|other| {
                if other == axis {
                    along.clone()
                } else {
                    across.clone()
                }
            })
            .collect::<Vec<_>>()
            .join(", ")
    };
    let step = |left: f64, right: f64, unit: f64| {
        format!(
            "\"if({} < {:e}, {:e}, {:e})\"",
            ["x", "y", "z"][axis],
            length / 2.0,
            left * unit,
            right * unit
        )
    };
    let unit = speed * density.sqrt();
    let mut magnetic = [
        step(0.75, 0.75, unit),
        step(1.0, -1.0, unit),
        "0".to_owned(),
    ];
    magnetic[..dimension].rotate_right(axis);
    format!(
        "[domain]\nlower = [{}]\nupper = [{}]\ncells = [{}]\nboundary = [{}]\n[gas]\ngamma = 2\n\
         [initial]\ndensity = {}\npressure = {}\nmagnetic = [{}]\n[time]\nend = {:e}\n",
        list("0".into(), "0".into()),
        list(format!("{length:e}"), format!("{:e}", length / 16.0)),
        list("128".into(), "8".into()),
        list("\"outflow\"".into(), "\"periodic\"".into()),
        step(1.0, 0.125, density),
        step(1.0, 0.1, unit * unit),
        magnetic.join(", "),
        0.1 * length / speed,
    )
}

#[test]
fn a_tube_is_the_same_along_every_axis_and_grows_no_transverse_structure() {
    let density = |dimension, axis| field(&run(&tube(dimension, axis, [1.0; 3]), ""), "dens");
    let on_a_line = density(1, 0);
    for dimension in [2, 3] {
        let tubes: Vec<_> = (0..dimension)
            .map(|axis| density(dimension, axis))
            .collect();
        let profile = &tubes[0][..128];
        for (axis, found) in tubes.iter().enumerate() {
            let along = |cell: usize| profile[cell / 8usize.pow(axis as u32) % 128];
            let expected: Vec<_> = (0..found.len()).map(along).collect();
            let difference = largest_difference(found, &expected);
            assert!(
                difference < 1e-10,
                "{dimension}D along axis {axis}: {difference}"
            );
        }
        // The time step depends on the dimension, so this agrees only to truncation error.
        let differences = profile.iter().zip(&on_a_line).map(|(a, b)| (a - b).abs());
        assert!(differences.sum::<f64>() / 128.0 < 2e-3);
    }
}

#[test]
fn a_tube_in_cgs_gives_the_rescaled_answer() {
    let expected = field(&run(&tube(1, 0, [1.0; 3]), ""), "dens");
    let found: Vec<_> = field(&run(&tube(1, 0, [3.086e18, 1.67e-24, 1.3e5]), ""), "dens")
        .iter()
        .map(|value| value / 1.67e-24)
        .collect();
    assert!(largest_difference(&found, &expected) < 1e-10);
}

#[test]
fn shocks_conserve_mass() {
    let setup = setup("orszag-tang", "refine.levels=0");
    let mut simulation = start(&setup);
    let mass = simulation.totals().mass;
    advance(&mut simulation, setup.time.end, |now| {
        assert!((now.totals().mass / mass - 1.0).abs() < 1e-12)
    });
    assert!(simulation.totals().blended_fraction > 0.3);
}

#[test]
fn the_block_size_does_not_change_a_uniform_mesh() {
    for (name, settings) in [
        ("brio-wu", "domain.cells=64"),
        ("orszag-tang", "domain.cells=32 time.end=0.3"),
        ("blast", "time.end=2e-4"),
    ] {
        let [small, medium, large] = [8, 16, 32].map(|side| {
            field(
                &run(
                    name,
                    &format!("refine.levels=0 {settings} domain.block={side}"),
                ),
                "pres",
            )
        });
        assert!(small == medium && small == large, "{name}");
    }
}

#[test]
fn every_instruction_set_agrees_with_the_portable_one_on_smooth_flow() {
    let patch = "refine.levels=1 refine.variables=[] refine.region=x<0.3";
    for (name, settings) in [
        (
            "alfven-wave",
            format!("domain.cells=32 time.end=0.2 {patch}"),
        ),
        ("manufactured", "domain.cells=16 time.end=0.02".into()),
    ] {
        let setup = setup(name, &settings);
        let results = InstructionSet::available().into_iter().map(|set| {
            let mut resources = Resources::threads(1).unwrap();
            resources.instruction_set = set;
            let mut simulation = Simulation::new(&setup, resources).unwrap();
            advance(&mut simulation, setup.time.end, |_| {});
            (set, field(&simulation, "magx"))
        });
        let results: Vec<_> = results.collect();
        let (_, portable) = results.last().unwrap();
        for (set, found) in &results {
            assert!(
                largest_difference(found, portable) < 1e-12,
                "{name} with {set}"
            );
        }
    }
}
