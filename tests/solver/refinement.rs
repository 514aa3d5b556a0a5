//! Adaptive meshes, species and tracers.

use fluxweave_solver::{Resources, Simulation};
use fluxweave_tasks::{Communicator, Executor, Options};

use crate::harness::{
    advance, error, field, largest_difference, range, reference_error, run, setup, start,
};

/// An explosion that drifts through three species, in a periodic box.
fn explosion(dimension: usize) -> String {
    let radius = [
        "abs(x - 0.4)",
        "hypot(x - 0.3, y - 0.2)",
        "hypot(x - 0.2, y - 0.25, z - 0.2)",
    ][dimension - 1];
    let mut text = format!(
        "[definitions]\nr = \"{radius}\"\n[domain]\nlower = {:?}\nupper = {:?}\ncells = {:?}\nblock = 8\nboundary = \"periodic\"\n\
         [initial]\ndensity = \"if(r < 0.15, 2, 1)\"\nvelocity = [1, 0.5, -0.25]\npressure = \"if(r < 0.1, 20, 1)\"\n\
         [time]\nend = {}\n[refine]\nlevels = {}\nevery = 3\n",
        vec![0; dimension],
        &[2.0, 0.5, 0.5][..dimension],
        &[[128, 1, 1], [64, 16, 1], [48, 16, 16]][dimension - 1][..dimension],
        [0.3, 0.15, 0.06][dimension - 1],
        [3, 2, 1][dimension - 1],
    );
    for (name, gamma, fraction) in [
        ("a", 1.4, "if(r < 0.15, 1, 0)"),
        ("b", 1.67, "if(r >= 0.15 and x < 0.7, 1, 0)"),
        ("c", 1.2, "if(x >= 0.7, 1, 0)"),
    ] {
        text += &format!(
            "[[species]]\nname = \"{name}\"\ngamma = {gamma}\ncv = 1\nfraction = \"{fraction}\"\n"
        );
    }
    text + "[[tracers]]\nname = \"even\"\nvalue = 0.3\n"
}

fn conserved_totals(simulation: &Simulation) -> Vec<f64> {
    let (density, totals) = (field(simulation, "dens"), simulation.totals());
    let species = ["a", "b", "c"].map(|name| {
        field(simulation, name)
            .iter()
            .zip(&density)
            .map(|(fraction, density)| fraction * density)
            .collect::<Vec<_>>()
    });
    let means = species.map(|amounts| {
        amounts
            .iter()
            .copied()
            .collect::<fluxweave_tasks::ExactSum>()
            .value()
            / amounts.len() as f64
    });
    [totals.mass, totals.energy]
        .into_iter()
        .chain(totals.momentum)
        .chain(means)
        .collect()
}

#[test]
fn regrids_conserve_everything_and_keep_fractions_in_bounds() {
    for dimension in 1..=3 {
        let setup = setup(&explosion(dimension), "");
        let mut simulation = start(&setup);
        let (before, mut sizes) = (conserved_totals(&simulation), Vec::new());
        advance(&mut simulation, setup.time.end, |now| {
            sizes.push(now.totals().blocks)
        });
        sizes.dedup();
        assert!(
            sizes.len() > [20, 5, 1][dimension - 1],
            "{dimension}D: {sizes:?}"
        );
        for (now, before) in conserved_totals(&simulation).into_iter().zip(before) {
            assert!(
                (now / before - 1.0).abs() < 1e-12,
                "{dimension}D: {before} became {now}"
            );
        }
        let fractions = ["a", "b", "c"].map(|name| field(&simulation, name));
        assert!(
            fractions
                .iter()
                .map(|values| range(values))
                .all(|[least, most]| least >= 0.0 && most <= 1.0)
        );
        let sums: Vec<f64> = (0..fractions[0].len())
            .map(|cell| fractions.iter().map(|values| values[cell]).sum())
            .collect();
        assert!(range(&sums).iter().all(|sum| (sum - 1.0).abs() < 1e-14));
        let tracer = range(&field(&simulation, "even"));
        assert!(
            tracer.iter().all(|value| (value - 0.3).abs() < 1e-12),
            "{dimension}D: {tracer:?}"
        );
    }
}

#[test]
fn a_uniform_flow_stays_uniform_under_a_moving_fine_region() {
    let settings = "domain.cells=32 domain.block=8 initial.velocity=[1,-0.7,0.3] initial.magnetic=[0.3,0.5,-0.2] initial.pressure=1 time.end=0.2 \
                    refine.every=4 refine.region=if(hypot(x-0.3-2*t,y-0.5)<0.1,2,0)";
    let simulation = run("orszag-tang", settings);
    let level_at =
        |x| simulation.tree().leaves()[simulation.tree().leaf_at([x, 0.5, 0.0]).unwrap()].level;
    assert!(level_at(0.3) < 2 && level_at(0.7) == 2);
    for (name, value) in [("dens", 1.0), ("vely", -0.7), ("pres", 1.0), ("magx", 0.3)] {
        let found = field(&simulation, name);
        assert!(
            largest_difference(&found, &vec![value; found.len()]) < 1e-13,
            "{name}"
        );
    }
}

#[test]
fn the_alfven_wave_crosses_a_fine_patch_at_third_order_or_better() {
    let patch = "time.end=1 domain.block=8 refine.levels=1 refine.variables=[] refine.region=max(abs(x-0.707),abs(y-0.707))<0.35";
    let runs = [32, 64].map(|cells| run("alfven-wave", &format!("domain.cells={cells} {patch}")));
    assert_eq!(runs.each_ref().map(|run| run.totals().blocks), [28, 112]);
    for quantity in ["total_pressure", "magnetic_z"] {
        let [coarse, fine] = runs.each_ref().map(|run| error(run, quantity));
        assert!((coarse / fine).log2() >= 3.0, "{quantity}: {coarse} {fine}");
    }
}

#[test]
fn adaptive_meshes_are_nearly_as_accurate_as_their_finest_level() {
    for (name, coarsest, levels) in [("brio-wu", 32, 4), ("orszag-tang", 64, 2)] {
        let adaptive = reference_error(
            &run(
                name,
                &format!("domain.cells={coarsest} refine.levels={levels}"),
            ),
            name,
        );
        let uniform = reference_error(
            &run(
                name,
                &format!("domain.cells={} refine.levels=0", coarsest << levels),
            ),
            name,
        );
        assert!(
            adaptive <= 1.3 * uniform,
            "{name}: {adaptive} against {uniform}"
        );
    }
}

#[test]
fn a_fast_flow_through_level_jumps_breeds_no_divergence() {
    let simulation = run("shu-osher", "");
    assert!(simulation.tree().finest_level() > 0);
    assert!(
        simulation.totals().div_b < 1e-10,
        "{}",
        simulation.totals().div_b
    );
}

#[test]
fn ranks_and_threads_do_not_change_a_bit() {
    for (dimension, settings) in [
        (1, "time.end=0.05"),
        (2, "time.end=0.01 domain.boundary=reflect"),
        (3, "time.end=0.004"),
    ] {
        let setup = setup(
            &explosion(dimension),
            &format!("initial.magnetic=[0.3,0.5,-0.2] {settings}"),
        );
        let results = [(1, 1), (1, 3), (2, 1), (3, 2)].map(|(ranks, threads)| {
            Communicator::in_process(ranks, |communicator| {
                let executor = Executor::new(&communicator, Options::new(threads)).unwrap();
                let mut simulation = Simulation::new(&setup, Resources::new(executor)).unwrap();
                advance(&mut simulation, setup.time.end, |_| {});
                (simulation.state_hash().unwrap(), *simulation.totals())
            })[0]
        });
        assert!(
            results.iter().all(|result| *result == results[0]),
            "{dimension}D: {results:?}"
        );
    }
}
