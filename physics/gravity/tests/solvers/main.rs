//! Both solvers against direct summation and exact solutions, and across ranks.

mod direct;
mod model;

use std::f64::consts::{PI, TAU};

use fearless_simd::Level;
use fluxweave_gravity::{Error, Field, Method, SelfGravity};
use fluxweave_mesh::{Domain, Face, Neighbour, Partition, Tree};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use direct::Errors;
use model::{Model, distance, domain, refined_around};

const TREE: Method = Method::Tree {
    opening_angle: Method::DEFAULT_OPENING_ANGLE,
};
const METHODS: [Method; 2] = [Method::Fast, TREE];

/// An off-centre Plummer sphere, with the mesh refined around it. Lengths scale with the box.
fn clump(domain: Domain, levels: u8) -> Model {
    let extent = domain.extent();
    let centre =
        [0, 1, 2].map(|axis| domain.lower()[axis] + [0.31, 0.58, 0.22][axis] * extent[axis]);
    let radius = 0.1 * extent.into_iter().fold(f64::INFINITY, f64::min);
    let mesh = refined_around(domain, centre, levels);
    Model::new(mesh, |point| {
        (1.0 + (distance(point, centre) / radius).powi(2)).powf(-2.5)
    })
}

#[track_caller]
fn assert_accurate(name: &str, model: &Model) {
    let exact = direct::sample(model);
    for method in METHODS {
        let errors = Errors::new(&model.solve(method), &exact);
        println!("{name}, {method:?}: {errors}");
        assert!(
            errors.rms_force < 5e-3 && errors.worst_potential < 5e-3,
            "{name}, {method:?}: {errors}"
        );
    }
}

#[test]
fn an_off_centre_mass_on_an_adaptive_mesh_matches_direct_summation() {
    assert_accurate(
        "three levels",
        &clump(domain([1.0; 3], [3; 3], 8, false), 2),
    );
}

#[test]
fn a_uniform_mesh_matches_direct_summation() {
    assert_accurate("uniform", &clump(domain([1.0; 3], [4; 3], 8, false), 0));
}

#[test]
fn a_rough_density_matches_direct_summation() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut model = clump(domain([1.0; 3], [3; 3], 8, false), 1);
    model
        .density
        .iter_mut()
        .flatten()
        .for_each(|density| *density *= 10_f64.powf(random.random_range(-1.0..1.0)));
    assert_accurate("rough", &model);
}

#[test]
fn any_root_grid_and_block_size_match_direct_summation() {
    for (roots, side, levels) in [
        ([1, 1, 1], 8, 0),
        ([7, 2, 3], 8, 1),
        ([2, 1, 1], 16, 1),
        ([1, 1, 1], 32, 0),
    ] {
        let name = format!("{roots:?} blocks of {side}");
        assert_accurate(
            &name,
            &clump(domain(roots.map(f64::from), roots, side, false), levels),
        );
    }
}

#[test]
fn long_and_flat_cells_match_direct_summation() {
    for extent in [[1.0, 1.25, 1.5], [2.0, 1.0, 1.0], [2.0, 1.0, 2.0]] {
        assert_accurate(
            &format!("cells like {extent:?}"),
            &clump(domain(extent, [3; 3], 8, false), 0),
        );
    }
}

#[test]
fn periodic_boxes_match_ewald_summation() {
    for (roots, extent, levels) in [
        ([1, 1, 1], [1.0; 3], 0),
        ([2, 2, 2], [1.0; 3], 1),
        ([3, 1, 2], [3.0, 1.2, 2.0], 1),
    ] {
        assert_accurate(
            &format!("periodic {roots:?}"),
            &clump(domain(extent, roots, 8, true), levels),
        );
    }
}

#[test]
fn the_portable_path_agrees_with_the_widest() {
    let mut model = clump(domain([1.0; 3], [2; 3], 8, false), 1);
    for method in METHODS {
        model.simd = Level::new();
        let widest = model.solve(method);
        model.simd = Level::baseline();
        assert_proportional(&widest, &model.solve(method), 1.0, 1.0);
    }
}

#[track_caller]
fn assert_proportional(
    expected: &[Field],
    found: &[Field],
    potential_unit: f64,
    acceleration_unit: f64,
) {
    let check = |values: &dyn Fn(&Field) -> &[f64], unit: f64| {
        let largest = expected
            .iter()
            .flat_map(values)
            .fold(0.0, |most, value| value.abs().max(most));
        let mut pairs = expected
            .iter()
            .flat_map(values)
            .zip(found.iter().flat_map(values));
        assert!(
            largest > 0.0
                && pairs.all(|(expected, found)| (found / unit - expected).abs() < 1e-5 * largest)
        );
    };
    check(&|field| &field.potential, potential_unit);
    (0..3).for_each(|axis| check(&|field| &field.acceleration[axis], acceleration_unit));
}

#[test]
fn the_field_scales_with_the_units() {
    for (constant, length, density) in [(6.674e-8, 3.086e19, 1e-24), (1e-30, 1e-20, 1e60)] {
        for periodic in [false, true] {
            let plain = clump(domain([1.0; 3], [2, 2, 2], 8, periodic), 0);
            let mut scaled = Model {
                constant,
                ..clump(domain([length; 3], [2, 2, 2], 8, periodic), 0)
            };
            scaled
                .density
                .iter_mut()
                .flatten()
                .for_each(|value| *value *= density);
            let unit = constant * density * length;
            for method in METHODS {
                assert_proportional(
                    &plain.solve(method),
                    &scaled.solve(method),
                    unit * length,
                    unit,
                );
            }
        }
    }
}

#[test]
fn a_weak_wave_survives_the_mean_density() {
    const AMPLITUDE: f64 = 1e-8;
    for (roots, levels) in [([4, 1, 1], 0), ([5, 3, 1], 0), ([4, 2, 2], 1)] {
        let extent = roots.map(|count| f64::from(count) / f64::from(roots[0]));
        let mesh = refined_around(domain(extent, roots, 8, true), [0.1; 3], levels);
        let model = Model::new(mesh, |[x, ..]| 1.0 + AMPLITUDE * (TAU * x).cos());
        for method in METHODS {
            let fields = model.solve(method);
            let squares = model.cells().map(|cell| {
                let [x, y, z] = cell
                    .acceleration(&fields)
                    .map(|pull| pull * TAU / (4.0 * PI * AMPLITUDE));
                (x + (TAU * cell.centre[0]).sin()).powi(2) + y * y + z * z
            });
            let error = (2.0 * squares.sum::<f64>() / model.cells().count() as f64).sqrt();
            println!("wave on {roots:?}, {method:?}: {error:.1e}");
            assert!(error < 1e-2, "{roots:?}, {method:?}: {error}");
        }
    }
}

/// The potential on the face of the cell at `u`, `v` of a leaf's face, and the face's position.
fn on_face(
    model: &Model,
    fields: &[Field],
    leaf: usize,
    face: Face,
    [u, v]: [usize; 2],
) -> (f64, [f64; 3]) {
    let (domain, id) = (model.mesh.domain(), model.mesh.leaves()[leaf]);
    let side = domain.block_side();
    let edge = face.side * (side - 1);
    let cell = [[edge, u, v], [u, edge, v], [u, v, edge]][face.axis];
    let (inside, stride) = (
        Field::padded_index(side, cell),
        (side + 2).pow(face.axis as u32),
    );
    let guard = [inside - stride, inside + stride][face.side];
    let mut position = domain.cell_centre(id, cell);
    position[face.axis] += (face.side as f64 - 0.5) * domain.cell_width(id.level)[face.axis];
    (
        0.5 * (fields[leaf].potential[inside] + fields[leaf].potential[guard]),
        position,
    )
}

#[test]
fn both_sides_of_a_face_see_one_potential() {
    for periodic in [false, true] {
        let model = clump(domain([1.0; 3], [3; 3], 8, periodic), 1);
        let fields = model.solve(Method::Fast);
        for (leaf, face, [u, v]) in model.face_cells() {
            let across = |other, cell| on_face(&model, &fields, other, face.opposite(), cell).0;
            let (own, _) = on_face(&model, &fields, leaf, face, [u, v]);
            match model.mesh.neighbour(leaf, face) {
                Neighbour::Same(other) => assert_eq!(own, across(other, [u, v])),
                Neighbour::Finer(others) => {
                    let fine = |part: usize| {
                        across(
                            others[u / 4 + v / 4 * 2],
                            [u % 4 * 2 + part % 2, v % 4 * 2 + part / 2],
                        )
                    };
                    assert!((own - (0..4).map(fine).sum::<f64>() / 4.0).abs() < 1e-15);
                }
                Neighbour::Coarser(_) | Neighbour::Boundary => {}
            }
        }
    }
}

#[test]
fn face_potentials_are_right_at_level_jumps_and_walls() {
    let (centre, width) = ([0.5; 3], 0.1);
    let mesh = refined_around(domain([1.0; 3], [4; 3], 8, false), [0.4; 3], 1);
    let model = Model::new(mesh, |point| {
        (-(distance(point, centre) / width).powi(2)).exp()
    });
    let (fields, mass) = (model.solve(Method::Fast), (PI.sqrt() * width).powi(3));
    for (leaf, face, cell) in model.face_cells() {
        let (potential, position) = on_face(&model, &fields, leaf, face, cell);
        let radius = distance(position, centre);
        let error = potential * radius / (-mass * libm::erf(radius / width)) - 1.0;
        // An error of first order would be about 10% near the middle, and 3% at a wall.
        assert!(
            error.abs() < if radius < 0.4 { 2e-2 } else { 2e-3 },
            "{error} at {position:?}"
        );
    }
}

#[test]
fn the_bits_do_not_depend_on_ranks_threads_or_earlier_solves() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for (roots, side, levels, periodic) in [
        ([5, 1, 2], 8, 2, false),
        ([8, 1, 1], 8, 0, true),
        ([2, 1, 1], 16, 1, false),
        ([1; 3], 8, 0, true),
    ] {
        let model = clump(domain(roots.map(f64::from), roots, side, periodic), levels);
        for method in METHODS {
            let expected = model.solve(method);
            for ranks in [2, 5] {
                let costs: Vec<_> = model
                    .density
                    .iter()
                    .map(|_| 1 << random.random_range(0..16))
                    .collect();
                let shared = model.solve_after_others(method, &Partition::by_cost(&costs, ranks));
                assert!(shared == expected, "{roots:?}, {method:?}, {ranks} ranks");
            }
        }
    }
}

#[test]
fn empty_space_has_no_field() {
    let model = Model::new(
        Tree::uniform(domain([1.0; 3], [2; 3], 8, false), 0).unwrap(),
        |_| 0.0,
    );
    for method in METHODS {
        assert!(
            model
                .solve(method)
                .iter()
                .all(|field| *field == Field::new(8))
        );
    }
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let refusal =
        |domain: Domain, method| SelfGravity::new(&domain, method, 1.0, Level::new()).err();
    let flat = Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2], 8, &[false; 2]).unwrap();
    let slab = Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3], 8, &[true, true, false]).unwrap();
    let long = domain([1.0, 1.0, 4.0], [1; 3], 8, false);
    assert_eq!(refusal(flat, Method::Fast), Some(Error::Dimension));
    assert_eq!(refusal(slab, TREE), Some(Error::PartlyPeriodic));
    assert_eq!(
        refusal(long, Method::Fast),
        Some(Error::ElongatedCells(4.0))
    );
    assert_eq!(refusal(long, TREE), None);
    assert_eq!(
        refusal(long, Method::Tree { opening_angle: 1.5 }),
        Some(Error::OpeningAngle(1.5))
    );
}
