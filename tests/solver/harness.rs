//! Running a setup to its end, and reading the result.

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};

/// `source` is a built-in name or the text of a setup; `settings` are `KEY=VALUE` words.
pub fn setup(source: &str, settings: &str) -> Setup {
    let overrides: Vec<String> = settings.split_whitespace().map(str::to_owned).collect();
    let loaded = if source.contains('\n') {
        Setup::from_toml(source, "test.toml", &overrides)
    } else {
        Setup::load(source, &overrides)
    };
    loaded.unwrap_or_else(|error| panic!("{error}"))
}

pub fn start(setup: &Setup) -> Simulation {
    Simulation::new(setup, Resources::threads(1).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

/// Steps to `end`, and shows `watch` the state after each step.
pub fn advance(simulation: &mut Simulation, end: f64, mut watch: impl FnMut(&Simulation)) {
    while simulation.clock().time < end {
        simulation
            .step(end, false)
            .unwrap_or_else(|error| panic!("{error}"));
        watch(simulation);
    }
}

pub fn run(source: &str, settings: &str) -> Simulation {
    let setup = setup(source, settings);
    let mut simulation = start(&setup);
    advance(&mut simulation, setup.time.end, |_| {});
    simulation
}

/// A field on `cells` uniform cells per axis, x fastest: means of finer cells, copies of coarser.
pub fn resampled(simulation: &Simulation, name: &str, cells: [usize; 3]) -> Vec<f64> {
    let (tree, names) = (simulation.tree(), simulation.field_names());
    let (shape, count) = (tree.domain().block_shape(), tree.domain().cells_per_block());
    let field = names.iter().position(|known| known == name).unwrap();
    let mut values = vec![0.0; names.len() * count];
    let mut grid = vec![0.0; cells.iter().product()];
    for (leaf, id) in tree.leaves().iter().enumerate() {
        simulation.fields(leaf, &mut values);
        let own =
            [0, 1, 2].map(|axis| tree.domain().blocks_at(id.level)[axis] as usize * shape[axis]);
        let weight: f64 = (0..3)
            .map(|axis| (cells[axis] as f64 / own[axis] as f64).min(1.0))
            .product();
        for (cell, value) in values[field * count..][..count].iter().enumerate() {
            let within = [
                cell % shape[0],
                cell / shape[0] % shape[1],
                cell / (shape[0] * shape[1]),
            ];
            let [x, y, z] = [0, 1, 2].map(|axis| {
                let index = id.coords[axis] as usize * shape[axis] + within[axis];
                index * cells[axis] / own[axis]..((index + 1) * cells[axis]).div_ceil(own[axis])
            });
            for row in z.flat_map(|k| y.clone().map(move |j| j + cells[1] * k)) {
                x.clone()
                    .for_each(|i| grid[i + cells[0] * row] += weight * value);
            }
        }
    }
    grid
}

/// A field at the finest resolution of the mesh.
pub fn field(simulation: &Simulation, name: &str) -> Vec<f64> {
    let domain = simulation.tree().domain();
    let blocks = domain.blocks_at(simulation.tree().finest_level());
    resampled(
        simulation,
        name,
        [0, 1, 2].map(|axis| blocks[axis] as usize * domain.block_shape()[axis]),
    )
}

/// Not a number if either side holds one.
pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

pub fn range(values: &[f64]) -> [f64; 2] {
    assert!(values.iter().all(|value| value.is_finite()));
    values
        .iter()
        .fold([f64::MAX, f64::MIN], |[least, most], &value| {
            [least.min(value), most.max(value)]
        })
}

/// The 2-norm of the error in one of the solver's quantities.
pub fn error(simulation: &Simulation, quantity: &str) -> f64 {
    simulation
        .error_norms()
        .unwrap()
        .iter()
        .find(|norm| norm.quantity == quantity)
        .unwrap()
        .l2
}

/// The mean absolute difference from the density in a table of `tests/reference`.
pub fn reference_error(simulation: &Simulation, name: &str) -> f64 {
    let path = format!("{}/tests/reference/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let table = std::fs::read_to_string(path).unwrap();
    let column = table
        .lines()
        .next()
        .unwrap()
        .split(',')
        .position(|name| name == "density")
        .unwrap();
    let expected: Vec<f64> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(column).unwrap().parse().unwrap())
        .collect();
    let found = resampled(
        simulation,
        "dens",
        if simulation.tree().domain().dimension() == 1 {
            [512, 1, 1]
        } else {
            [128, 128, 1]
        },
    );
    assert_eq!(found.len(), expected.len());
    found
        .iter()
        .zip(&expected)
        .map(|(a, b)| (a - b).abs())
        .sum::<f64>()
        / expected.len() as f64
}
