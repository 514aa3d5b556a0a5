//! What adaptivity costs, on the 3D blast from 32³ to 128³ on one core.

use std::time::Instant;

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Long enough for several regrids.
const STEPS: u64 = 100;
const REGRIDS: usize = 9;

fn blast(settings: &str) -> Simulation {
    let overrides: Vec<_> = settings.split_whitespace().map(str::to_owned).collect();
    Simulation::new(
        &Setup::load("blast", &overrides).unwrap(),
        Resources::threads(1).unwrap(),
    )
    .unwrap()
}

#[derive(Default)]
struct Account {
    seconds: f64,
    regrid_seconds: f64,
    updates: f64,
    blended_updates: f64,
}

impl Account {
    fn step(&mut self, simulation: &mut Simulation) {
        let start = Instant::now();
        self.regrid_seconds += simulation
            .step(1.0, false)
            .unwrap()
            .regrid_time
            .as_secs_f64();
        self.seconds += start.elapsed().as_secs_f64();
        self.updates += simulation.cells() as f64;
        self.blended_updates += simulation.cells() as f64 * simulation.totals().blended_fraction;
    }

    fn describe(&self) -> String {
        format!(
            "{:.0} ns per cell update, {:.1}% blended",
            1e9 * self.seconds / self.updates,
            100.0 * self.blended_updates / self.updates
        )
    }
}

fn main() {
    // A uniform box around the blast with about as many cells of the finest size blends as much.
    let mut adaptive = blast("domain.cells=32 refine.levels=2");
    let mut uniform = blast(
        "domain.lower=[0.1875,0.1875,0.1875] domain.upper=[0.8125,0.8125,0.8125] domain.cells=80 domain.block=8 refine.levels=0",
    );
    let [mut with, mut without] = [(); 2].map(|()| Account::default());
    for _ in 0..=STEPS {
        with.step(&mut adaptive);
        without.step(&mut uniform);
    }
    println!(
        "adaptive: {}\n uniform: {}",
        with.describe(),
        without.describe()
    );
    println!(
        "A leaf cell costs {:.2} times a uniform one",
        with.seconds / with.updates / (without.seconds / without.updates)
    );
    println!(
        "Regridding and rebuilding take {:.1}% of the time",
        100.0 * with.regrid_seconds / with.seconds
    );
    drop((adaptive, uniform));

    // A fine sphere that jumps about makes every regrid change the mesh.
    let mut meshes = [32, 80].map(|cells| {
        let region = "refine.region=if(hypot(x-0.5-0.05*sin(1e9*t),y-0.5,z-0.5)<0.3,2,0)";
        let mut simulation = blast(&format!(
            "domain.cells={cells} initial.quadrature=1 refine.levels=2 refine.every=1 \
             refine.variables=[] {region}"
        ));
        // The first step has no regrid.
        simulation.step(1.0, false).unwrap();
        (simulation, Vec::new())
    });
    for _ in 0..REGRIDS {
        for (simulation, times) in &mut meshes {
            times.push(simulation.step(1.0, false).unwrap().regrid_time);
        }
    }
    let [small, large] = meshes.map(|(simulation, mut times)| {
        times.sort();
        let (blocks, seconds) = (
            simulation.totals().blocks as f64,
            times[REGRIDS / 2].as_secs_f64(),
        );
        println!(
            "{blocks} blocks: {:.0} ms per regrid (median of {REGRIDS})",
            1e3 * seconds
        );
        [seconds, blocks * blocks.ln()]
    });
    println!(
        "Regrid time grows {:.1} times while n log n grows {:.1} times",
        large[0] / small[0],
        large[1] / small[1]
    );
}
