//! The linear maps of the fast method, which are the same on every level.
//!
//! Lengths are in units of the longest side of the level's cells, masses in units of a cell of unit
//! density, and G is 1. The polynomials take lengths in units of two, half a box.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::basis::{self, CLASSES, Fit, TERMS, Terms, add_scaled, dot};
use super::mirror::{Eight, LANES, Stencil, sign, to_classes, to_octants};
use crate::kernel::mean_inverse_distance;
use crate::{grid, half, per_axis, square};

/// The potential and the three accelerations, each for the 2³ cells of an octant of a box.
const OUTPUTS: usize = 32;
pub(super) const NEAR_VECTORS: usize = OUTPUTS / LANES;
pub(super) const FAR_VECTORS: usize = TERMS.div_ceil(LANES);

/// For each octant, the signs that mirror its terms.
const MIRROR: Eight<f64, TERMS> = {
    let (mut signs, mut index) = ([[0.0; TERMS]; 8], 0);
    while index < 8 * TERMS {
        signs[index / TERMS][index % TERMS] = sign(index / TERMS, CLASSES[index % TERMS]);
        index += 1;
    }
    signs
};

pub(super) struct Operators {
    /// From the cells of the 27 boxes around a box to the field in its cells.
    pub near: Stencil<8, NEAR_VECTORS>,
    /// From the boxes of the 27 patches around a patch to those of its boxes that they do not touch.
    pub far: Stencil<TERMS, FAR_VECTORS>,
    /// Each polynomial, and minus its gradient, in the cells of a box's upper octant.
    in_cells: [[f64; OUTPUTS]; TERMS],
    /// Each polynomial of a patch, in those of its upper box.
    in_upper_box: [Terms; TERMS],
    /// The moments of each 2³ cells of a box, at unit density.
    pub of_octants: Eight<f32, TERMS>,
}

impl Operators {
    /// `shape` is the sides of a cell.
    pub fn new(shape: [f64; 3]) -> Self {
        let fit = Fit::new(shape);
        let upper_cell =
            |cell| per_axis(|axis| 0.5 * shape[axis] * (0.5 + half(cell, axis) as f64));
        let outputs: [Terms; OUTPUTS] =
            std::array::from_fn(|output| match (output / 8, upper_cell(output % 8)) {
                (0, point) => basis::evaluate(point, None),
                (component, point) => {
                    basis::evaluate(point, Some(component - 1)).map(|slope| -0.5 * slope)
                }
            });
        let in_cells: [[f64; OUTPUTS]; TERMS] =
            std::array::from_fn(|term| outputs.map(|terms| terms[term]));
        let mut in_upper_box = [[0.0; TERMS]; TERMS];
        for (point, weights) in fit.points.iter().zip(&fit.weights) {
            let values = basis::evaluate(per_axis(|axis| 0.5 * (point[axis] + shape[axis])), None);
            for (row, value) in in_upper_box.iter_mut().zip(values) {
                add_scaled(row, value, weights);
            }
        }
        let of_octants = std::array::from_fn(|octant| {
            std::array::from_fn(|term| {
                (MIRROR[octant][term] * in_cells[term][..8].iter().sum::<f64>()) as f32
            })
        });
        Self {
            near: near_stencil(shape),
            far: far_stencil(shape, &fit),
            in_cells,
            in_upper_box,
            of_octants,
        }
    }

    /// The moments of a box from the classes of its cells.
    #[inline(always)]
    pub fn box_moments(&self, cells: &Eight<f64, 8>) -> Terms {
        let mut moments = [0.0; TERMS];
        for ((moment, values), class) in moments.iter_mut().zip(&self.in_cells).zip(CLASSES) {
            *moment = dot(&values.as_chunks().0[0], &cells[class]);
        }
        moments
    }

    /// Turns the moments of eight boxes into their classes, and gives the moments of the whole as
    /// a box of the next coarser level.
    #[inline(always)]
    pub fn merge(&self, boxes: &mut Eight<f64, TERMS>) -> Terms {
        mirror(boxes);
        to_classes(boxes);
        let mut whole = [0.0; TERMS];
        for ((moment, terms), class) in whole.iter_mut().zip(&self.in_upper_box).zip(CLASSES) {
            *moment = 0.125 * dot(terms, &boxes[class]);
        }
        whole
    }

    /// Adds a potential that is given on the `whole`, as a box of the next coarser level, to the
    /// classes in `boxes`, and turns those into each box's coefficients.
    #[inline(always)]
    pub fn split(&self, whole: &Terms, boxes: &mut Eight<f64, TERMS>) {
        for ((coefficient, terms), class) in whole.iter().zip(&self.in_upper_box).zip(CLASSES) {
            add_scaled(&mut boxes[class], 4.0 * coefficient, terms);
        }
        to_octants(boxes);
        mirror(boxes);
    }

    /// Adds the field of a box's coefficients to one class of its cells.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &self,
        simd: S,
        coefficients: &Terms,
        class: usize,
        sums: &mut [f64x8<S>; 4],
    ) {
        for term in basis::terms_of(class) {
            for (sum, values) in sums.iter_mut().zip(self.in_cells[term].as_chunks().0) {
                *sum = f64x8::load_array_ref(simd, values).mul_add(coefficients[term], *sum);
            }
        }
    }
}

#[inline(always)]
fn mirror(boxes: &mut Eight<f64, TERMS>) {
    for (value, sign) in boxes
        .as_flattened_mut()
        .iter_mut()
        .zip(MIRROR.as_flattened())
    {
        *value *= sign;
    }
}

fn near_stencil(shape: [f64; 3]) -> Stencil<8, NEAR_VECTORS> {
    let volume: f64 = shape.iter().product();
    Stencil::new(|step, octant, source| {
        let mut field = [0.0; OUTPUTS];
        for target in 0..8 {
            let towards = per_axis(|axis| {
                let within = sign(octant, 1 << axis) * (0.5 + half(source, axis) as f64);
                shape[axis]
                    * (4.0 * f64::from(step[axis]) + within - 0.5 - half(target, axis) as f64)
            });
            let distance = square(towards).sqrt();
            if distance == 0.0 {
                field[target] = -volume * mean_inverse_distance(shape);
                continue;
            }
            field[target] = -volume / distance;
            for axis in 0..3 {
                field[8 * (axis + 1) + target] =
                    volume * towards[axis] / (distance * distance * distance);
            }
        }
        field
    })
}

fn far_stencil(shape: [f64; 3], fit: &Fit) -> Stencil<TERMS, FAR_VECTORS> {
    let translation = |boxes: [usize; 3]| match boxes.iter().any(|&count| count > 1) {
        true => fit.translation(|within| potential(shape, boxes.map(|count| count as f64), within)),
        false => vec![[0.0; TERMS]; TERMS],
    };
    let translations: Vec<_> = grid([4; 3]).map(translation).collect();
    Stencil::<TERMS, FAR_VECTORS>::new::<TERMS>(|step, octant, moment| {
        let boxes = per_axis(|axis| 2 * step[axis] + half(octant, axis) as i32 - 1);
        let [x, y, z] = boxes.map(|count| count.unsigned_abs() as usize);
        let direction: usize = (0..3)
            .map(|axis| usize::from(boxes[axis] >= 0) << axis)
            .sum();
        let factor = MIRROR[octant][moment] * MIRROR[direction][moment];
        let row = &translations[x + 4 * (y + 4 * z)][moment];
        std::array::from_fn(|term| factor * MIRROR[direction][term] * row[term])
    })
}

/// The potential of a unit mass that is `boxes` away, and `within` more in the polynomials' units.
/// A mass has none at its own place.
pub(super) fn potential(shape: [f64; 3], boxes: [f64; 3], within: [f64; 3]) -> f64 {
    let distance = square(per_axis(|axis| {
        4.0 * shape[axis] * boxes[axis] + 2.0 * within[axis]
    }))
    .sqrt();
    if distance == 0.0 {
        0.0
    } else {
        -shape.iter().product::<f64>() / distance
    }
}
