//! Mirror symmetry, which makes every operator eight times smaller.
//!
//! A cube's data is held per octant, each octant mirrored onto the upper one. Sums and differences
//! of the octants give eight *classes*, even or odd along each axis. Gravity does not mix classes,
//! so an operator is eight small matrices in place of one large one.

use std::ops::{Add, Sub};

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::{grid, half, per_axis};

/// `N` numbers for each octant of a cube, or for each class. Bit `axis` of a class is set if it is
/// odd along that axis.
pub(super) type Eight<T, const N: usize> = [[T; N]; 8];

pub(super) trait Number: Copy + Add<Output = Self> + Sub<Output = Self> {}
impl<T: Copy + Add<Output = T> + Sub<Output = T>> Number for T {}

/// The pairs of octants that mirror each other, axis by axis.
const PAIRS: [(usize, usize); 12] = [
    (0, 1),
    (2, 3),
    (4, 5),
    (6, 7),
    (0, 2),
    (1, 3),
    (4, 6),
    (5, 7),
    (0, 4),
    (1, 5),
    (2, 6),
    (3, 7),
];

/// Turns mirrored octants into classes.
#[inline(always)]
pub(super) fn to_classes<T: Number, const N: usize>(values: &mut Eight<T, N>) {
    for (lower, upper) in PAIRS {
        let [lower, upper] = values
            .get_disjoint_mut([lower, upper])
            .expect("two octants");
        for (lower, upper) in lower.iter_mut().zip(upper) {
            (*lower, *upper) = (*upper + *lower, *upper - *lower);
        }
    }
}

/// Adds up the classes in each mirrored octant. This undoes [`to_classes`], times eight.
#[inline(always)]
pub(super) fn to_octants<T: Number, const N: usize>(values: &mut Eight<T, N>) {
    for (even, odd) in PAIRS {
        let [even, odd] = values.get_disjoint_mut([even, odd]).expect("two classes");
        for (even, odd) in even.iter_mut().zip(odd) {
            (*even, *odd) = (*even - *odd, *even + *odd);
        }
    }
}

/// The factor that a function of `class` takes on between the upper octant and `octant`.
#[inline(always)]
pub(super) const fn sign(octant: usize, class: usize) -> f64 {
    if (class & !octant).count_ones().is_multiple_of(2) {
        1.0
    } else {
        -1.0
    }
}

/// The classes of each of 3 x 3 x 3 cubes, x fastest.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Surroundings<T, const N: usize>(pub [Eight<T, N>; 27]);

impl<T: Number, const N: usize> Surroundings<T, N> {
    /// Replaces opposite cubes by their difference, in the lower place, and their sum.
    #[inline(always)]
    pub fn fold(&mut self) {
        for [stride, second, third] in [[1, 3, 9], [3, 1, 9], [9, 1, 3]] {
            for line in 0..9 {
                let first = line % 3 * second + line / 3 * third;
                let [lower, upper] = self
                    .0
                    .get_disjoint_mut([first, first + 2 * stride])
                    .expect("two cubes");
                for (lower, upper) in lower
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(upper.as_flattened_mut())
                {
                    (*lower, *upper) = (*upper - *lower, *upper + *lower);
                }
            }
        }
    }
}

/// How many cubes a [`Stencil`] is applied to at once, so that its matrix is loaded once for all.
pub(super) const BATCH: usize = 8;
pub(super) const LANES: usize = 16;

/// `VECTORS` times [`LANES`] numbers.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row<const VECTORS: usize>(pub [[f32; LANES]; VECTORS]);

impl<const VECTORS: usize> Row<VECTORS> {
    pub const ZERO: Self = Self([[0.0; LANES]; VECTORS]);
}

/// The part of a stencil that takes one class of one folded cube to one class of the result.
struct Panel<const IN: usize, const VECTORS: usize> {
    place: usize,
    class: usize,
    rows: [Row<VECTORS>; IN],
}

/// A mirror-symmetric linear map from the surroundings of a cube to the cube.
pub(super) struct Stencil<const IN: usize, const VECTORS: usize> {
    /// For each class of the result.
    panels: [Vec<Panel<IN, VECTORS>>; 8],
}

impl<const IN: usize, const VECTORS: usize> Stencil<IN, VECTORS> {
    /// `response(cube, octant, input)` is what a unit of `input`, in a mirrored `octant` of the cube
    /// that is `cube` steps away, causes in the upper octant of the middle cube.
    pub fn new<const OUT: usize>(response: impl Fn([i32; 3], usize, usize) -> [f64; OUT]) -> Self {
        let mut panels: [Vec<Panel<IN, VECTORS>>; 8] = std::array::from_fn(|result| {
            let panel = |(place, position): (usize, [usize; 3])| {
                let differences: usize = (0..3)
                    .map(|axis| usize::from(position[axis] == 0) << axis)
                    .sum();
                Panel {
                    place,
                    class: result ^ differences,
                    rows: [Row::ZERO; IN],
                }
            };
            grid([3; 3]).enumerate().map(panel).collect()
        });
        let steps: Vec<_> = grid([3; 3])
            .map(|position| per_axis(|axis| position[axis] as i32 - 1))
            .collect();
        for input in 0..IN {
            // The transforms are orthogonal, so a matrix is transformed as its input is.
            let mut responses = Surroundings(std::array::from_fn(|place| {
                std::array::from_fn(|octant| response(steps[place], octant, input))
            }));
            responses.0.iter_mut().for_each(to_classes);
            responses.fold();
            for panel in panels.iter_mut().flatten() {
                let norm =
                    f64::from(8 << steps[panel.place].iter().filter(|&&step| step != 0).count());
                let row = panel.rows[input].0.as_flattened_mut();
                for (entry, value) in row.iter_mut().zip(responses.0[panel.place][panel.class]) {
                    // Round-off in place of a zero could make a slow, subnormal product.
                    *entry = if value.abs() < 1e-12 {
                        0.0
                    } else {
                        (value / norm) as f32
                    };
                }
            }
        }
        for panels in &mut panels {
            panels.retain(|panel| panel.rows.iter().any(|row| row.0 != Row::ZERO.0));
        }
        Self { panels }
    }

    /// Gives the classes of each cube's result from its folded surroundings.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        inputs: &[Surroundings<f32, IN>; BATCH],
        outputs: &mut [[Row<VECTORS>; 8]; BATCH],
    ) {
        // As many sums as the registers hold.
        match S::f32s::LEN {
            16 => self.apply_in_tiles::<S, BATCH>(simd, inputs, outputs),
            8 => self.apply_in_tiles::<S, 2>(simd, inputs, outputs),
            _ => self.apply_in_tiles::<S, 1>(simd, inputs, outputs),
        }
    }

    #[inline(always)]
    fn apply_in_tiles<S: Simd, const TILE: usize>(
        &self,
        simd: S,
        inputs: &[Surroundings<f32, IN>; BATCH],
        outputs: &mut [[Row<VECTORS>; 8]; BATCH],
    ) {
        for (result, panels) in self.panels.iter().enumerate() {
            for (inputs, outputs) in inputs
                .as_chunks::<TILE>()
                .0
                .iter()
                .zip(outputs.as_chunks_mut::<TILE>().0)
            {
                let mut sums = [[f32x16::splat(simd, 0.0); VECTORS]; TILE];
                for panel in panels {
                    for (input, row) in panel.rows.iter().enumerate() {
                        for (sums, cube) in sums.iter_mut().zip(inputs) {
                            let value =
                                f32x16::splat(simd, cube.0[panel.place][panel.class][input]);
                            for (sum, entries) in sums.iter_mut().zip(&row.0) {
                                *sum = f32x16::load_array_ref(simd, entries).mul_add(value, *sum);
                            }
                        }
                    }
                }
                for (sums, output) in sums.iter().zip(outputs) {
                    for (sum, values) in sums.iter().zip(&mut output[result].0) {
                        sum.store_array(values);
                    }
                }
            }
        }
    }
}

/// The index along each axis of a cell of a 4³ cube, from its octant and its mirrored place there.
#[inline(always)]
pub(super) const fn unmirror(octant: usize, cell: usize) -> [usize; 3] {
    const fn index(octant: usize, cell: usize, axis: usize) -> usize {
        if half(octant, axis) == 1 {
            2 + half(cell, axis)
        } else {
            1 - half(cell, axis)
        }
    }
    [
        index(octant, cell, 0),
        index(octant, cell, 1),
        index(octant, cell, 2),
    ]
}
