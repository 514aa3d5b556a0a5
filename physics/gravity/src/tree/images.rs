//! A table of what the periodic images of a mass add to its own 1/r.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::kernel::Ewald;
use crate::{grid, half, per_axis, shortest};

/// A function's value and gradient; its second derivatives xx, yy, zz; and yz, zx, xy. The last two
/// rows start with an unused place, so that `axis` is always at `1 + axis`.
pub(super) type Expansion = [[f64; 4]; 3];

/// Table steps along the shortest period. A prime keeps cell centres off the table's points, where
/// interpolation has kinks that would rectify a weak wave.
const STEPS: f64 = 29.0;
/// The longest side, in shortest periods, of a node that may count as one mass.
const LARGEST_NODE: f64 = 0.26;

pub(super) struct Images {
    step: f64,
    shape: [usize; 3],
    /// For separations with no negative entry.
    table: Vec<Expansion>,
    /// The signs for separations in each octant.
    signs: [Expansion; 8],
}

impl Images {
    pub fn new(period: [f64; 3]) -> Self {
        let step = shortest(period) / STEPS;
        // A centre of mass is up to half a node beyond the nearest image of the node's middle.
        let shape =
            period.map(|length| (0.5 * (length / step + LARGEST_NODE * STEPS)) as usize + 2);
        let ewald = Ewald::new(period);
        let margin @ [nx, ny, _] = shape.map(|count| count + 3);
        let values: Vec<_> = grid(margin)
            .map(|point| ewald.remainder(point.map(|index| index as f64 * step)))
            .collect();
        let value = |point: [i32; 3]| {
            let [x, y, z] = point.map(|index| index.unsigned_abs() as usize);
            values[x + nx * (y + ny * z)]
        };
        let shifted = |mut point: [i32; 3], axis: usize, by: i32| {
            point[axis] += by;
            point
        };
        let slope = |point, axis| {
            let rise = |by: i32| value(shifted(point, axis, by)) - value(shifted(point, axis, -by));
            (8.0 * rise(1) - rise(2)) / (12.0 * step)
        };
        let curvature = |point, first, second| {
            (slope(shifted(point, first, 1), second) - slope(shifted(point, first, -1), second))
                / (2.0 * step)
        };
        let row = |first: f64, [x, y, z]: [f64; 3]| [first, x, y, z];
        let table = grid(shape).map(|point| {
            let point = point.map(|index| index as i32);
            [
                row(value(point), per_axis(|axis| slope(point, axis))),
                row(0.0, per_axis(|axis| curvature(point, axis, axis))),
                row(
                    0.0,
                    per_axis(|axis| curvature(point, (axis + 1) % 3, (axis + 2) % 3)),
                ),
            ]
        });
        let signs = std::array::from_fn(|octant| {
            let [x, y, z] = per_axis(|axis| 2.0 * half(octant, axis) as f64 - 1.0);
            [[1.0, x, y, z], [1.0; 4], [1.0, y * z, z * x, x * y]]
        });
        Self {
            step,
            shape,
            table: table.collect(),
            signs,
        }
    }

    pub fn largest_node(&self) -> f64 {
        LARGEST_NODE * STEPS * self.step
    }

    /// Adds the expansion about a target that is `separation` from `mass`.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, mass: f64, separation: [f64; 3], sum: &mut [f64x4<S>; 3]) {
        let [nx, ny, _] = self.shape;
        let position = per_axis(|axis| separation[axis].abs() / self.step);
        let [x, y, z] = per_axis(|axis| position[axis] as u32);
        let upper = per_axis(|axis| position[axis] - f64::from([x, y, z][axis]));
        let first = x as usize + nx * (y as usize + ny * z as usize);
        let mut blend = [f64x4::splat(simd, 0.0); 3];
        for corner in 0..8 {
            let [wx, wy, wz] = per_axis(|axis| {
                if half(corner, axis) == 1 {
                    upper[axis]
                } else {
                    1.0 - upper[axis]
                }
            });
            let entry = &self.table
                [first + half(corner, 0) + nx * (half(corner, 1) + ny * half(corner, 2))];
            for (blend, row) in blend.iter_mut().zip(entry) {
                *blend = f64x4::load_array_ref(simd, row).mul_add(wx * (wy * wz), *blend);
            }
        }
        let [x, y, z] = per_axis(|axis| usize::from(separation[axis] >= 0.0));
        for ((sum, blend), signs) in sum
            .iter_mut()
            .zip(blend)
            .zip(&self.signs[x + 2 * y + 4 * z])
        {
            *sum = (blend * f64x4::load_array_ref(simd, signs)).mul_add(mass, *sum);
        }
    }
}

/// The value and the gradient at `offset` from the point of an expansion.
pub(super) fn evaluate([first, straight, mixed]: &Expansion, offset: [f64; 3]) -> [f64; 4] {
    let mut result = *first;
    for axis in 0..3 {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let bend = straight[1 + axis] * offset[axis]
            + mixed[1 + last] * offset[next]
            + mixed[1 + next] * offset[last];
        result[0] += offset[axis] * (first[1 + axis] + 0.5 * bend);
        result[1 + axis] += bend;
    }
    result
}
