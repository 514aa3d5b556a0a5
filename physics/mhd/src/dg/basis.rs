//! Cubic polynomials on the element [−½, ½], and operators along one line of four values.
//!
//! The operators are symmetric about the element's centre, so they act on sums and differences of
//! mirrored values. That halves the multiplications and leaves a constant exactly constant.

use crate::simd::*;

/// The Gauss-Legendre nodes of an element that spans [−½, ½].
pub const GAUSS_NODES: [f64; 4] = [
    -0.430_568_155_797_026_3,
    -0.169_990_521_792_428_13,
    0.169_990_521_792_428_13,
    0.430_568_155_797_026_3,
];
const GAUSS_WEIGHTS: [f64; 4] = [
    0.173_927_422_568_726_93,
    0.326_072_577_431_273_07,
    0.326_072_577_431_273_07,
    0.173_927_422_568_726_93,
];

/// The polynomial that is one at `node` and zero at the other nodes, and its slope, at `x`.
const fn lagrange(node: usize, x: f64) -> (f64, f64) {
    let (mut value, mut slope, mut other) = (1.0, 0.0, 0);
    while other < 4 {
        if other != node {
            let gap = GAUSS_NODES[node] - GAUSS_NODES[other];
            slope = (slope * (x - GAUSS_NODES[other]) + value) / gap;
            value *= (x - GAUSS_NODES[other]) / gap;
        }
        other += 1;
    }
    (value, slope)
}

/// Row `i` gives the mean over cell `i` from the values at the four nodes.
pub const PROJECTION: [[f64; 4]; 4] = {
    // Simpson's rule is exact for cubics.
    let mut matrix = [[0.0; 4]; 4];
    let mut entry = 0;
    while entry < 16 {
        let (cell, node) = (entry / 4, entry % 4);
        let lower = cell as f64 / 4.0 - 0.5;
        matrix[cell][node] = (lagrange(node, lower).0
            + 4.0 * lagrange(node, lower + 0.125).0
            + lagrange(node, lower + 0.25).0)
            / 6.0;
        entry += 1;
    }
    matrix
};

/// The value on a face from the means of the four cells, the nearest first.
pub(crate) const EXTRAPOLATION: [f64; 4] = [25.0 / 12.0, -23.0 / 12.0, 13.0 / 12.0, -3.0 / 12.0];

/// The share of a change in an element's lower face flux that DG passes to each of the five cell
/// faces of the line. For the upper face, read it backwards.
pub(crate) const LIFT: [f64; 5] = {
    let mut shares = [1.0, 1.0, 1.0, 1.0, 0.0];
    let mut entry = 0;
    while entry < 12 {
        let (cell, node) = (entry / 4, entry % 4);
        if node == 0 {
            shares[cell + 1] = shares[cell];
        }
        shares[cell + 1] -=
            PROJECTION[cell][node] * lagrange(node, -0.5).0 / GAUSS_WEIGHTS[node] / 4.0;
        entry += 1;
    }
    shares
};

/// A change between nodal values and cell means. It returns **twice** the result, which saves
/// work; callers fold the power of two into a factor they apply anyway.
#[derive(Clone, Copy)]
pub(crate) struct Transform {
    /// How much of (outer sum − inner sum) goes to the outer and to the inner results.
    even: [f64; 2],
    /// The matrix that acts on the outer and inner differences.
    odd: [[f64; 2]; 2],
}

pub(crate) const TO_MEANS: Transform = {
    let [outer, inner, ..] = PROJECTION;
    Transform {
        even: [outer[0] + outer[3] - 1.0, inner[0] + inner[3]],
        odd: [
            [outer[0] - outer[3], outer[1] - outer[2]],
            [inner[0] - inner[3], inner[1] - inner[2]],
        ],
    }
};

pub(crate) const TO_NODES: Transform = {
    let Transform {
        even: [outer, inner],
        odd: [[a, b], [c, d]],
    } = TO_MEANS;
    let (growth, determinant) = (1.0 + outer - inner, a * d - b * c);
    Transform {
        even: [-outer / growth, -inner / growth],
        odd: [
            [d / determinant, -b / determinant],
            [-c / determinant, a / determinant],
        ],
    }
};

/// The factor that undoes the doubling of this many passes of a [`Transform`].
pub(crate) const fn undoubling(passes: usize) -> f64 {
    1.0 / (1 << passes) as f64
}

/// Up to two dimensions of an element, the first one fastest.
pub(crate) type Sheet<S> = [V<S>; 16];

/// A [`Sheet`] with the expression at its first `$count` places.
macro_rules! sheet {
    ($part:expr, $count:expr, |$index:ident| $element:expr) => {
        collect!(
            [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            |$index| if $index < $count {
                $element
            } else {
                $part.splat(0.0)
            }
        )
    };
}
pub(crate) use sheet;

/// Runs the body for the first `$count` places of a [`Sheet`].
macro_rules! over_sheet {
    ($count:expr, |$index:ident| $body:expr) => {
        let _ = collect!(
            [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            |$index| if $index < $count {
                $body
            }
        );
    };
}
pub(crate) use over_sheet;

impl Transform {
    #[inline(always)]
    pub fn line<S: Isa>(self, [a, b, c, d]: [V<S>; 4]) -> [V<S>; 4] {
        let (outer_sum, inner_sum, outer_difference, inner_difference) =
            (a + d, b + c, a - d, b - c);
        let bulge = outer_sum - inner_sum;
        let (outer_even, inner_even) = (
            bulge.mul_add(self.even[0], outer_sum),
            bulge.mul_add(self.even[1], inner_sum),
        );
        let [[outer_scale, outer_cross], [inner_cross, inner_scale]] = self.odd;
        let outer_odd = inner_difference.mul_add(outer_cross / outer_scale, outer_difference);
        let inner_odd = outer_difference.mul_add(inner_cross / inner_scale, inner_difference);
        [
            outer_odd.mul_add(outer_scale, outer_even),
            inner_odd.mul_add(inner_scale, inner_even),
            (-inner_odd).mul_add(inner_scale, inner_even),
            (-outer_odd).mul_add(outer_scale, outer_even),
        ]
    }

    /// Transforms along the first `rank` dimensions of a sheet.
    #[inline(always)]
    pub fn sheet<S: Isa>(self, rank: usize, mut values: Sheet<S>) -> Sheet<S> {
        unroll!([0, 4, 8, 12], |ROW| {
            if rank == 2 || (rank == 1 && ROW == 0) {
                [
                    values[ROW],
                    values[ROW + 1],
                    values[ROW + 2],
                    values[ROW + 3],
                ] = self.line::<S>(each_of_four!(|index| values[ROW + index]));
            }
        });
        unroll!([0, 1, 2, 3], |COLUMN| {
            if rank == 2 {
                [
                    values[COLUMN],
                    values[COLUMN + 4],
                    values[COLUMN + 8],
                    values[COLUMN + 12],
                ] = self.line::<S>(each_of_four!(|index| values[COLUMN + 4 * index]));
            }
        });
        values
    }
}

/// The weak derivative at the nodes, from values there and on the two faces.
#[derive(Clone, Copy)]
pub(crate) struct Derivative {
    /// For the outer and the inner nodes: weights of the outer, inner and face differences.
    even: [[f64; 3]; 2],
    /// Weights of the outer and inner sums, each less the sum on the faces.
    odd: [[f64; 2]; 2],
    /// Multiplies the nodal values but not those on the faces.
    factor: f64,
}

const UNIT_DERIVATIVE: Derivative = {
    const fn volume(at: usize, from: usize) -> f64 {
        -GAUSS_WEIGHTS[from] * lagrange(at, GAUSS_NODES[from]).1 / GAUSS_WEIGHTS[at]
    }
    const fn even(at: usize) -> [f64; 3] {
        let faces = -(lagrange(at, -0.5).0 + lagrange(at, 0.5).0) / GAUSS_WEIGHTS[at];
        [
            (volume(at, 0) - volume(at, 3)) / 2.0,
            (volume(at, 1) - volume(at, 2)) / 2.0,
            faces / 2.0,
        ]
    }
    const fn odd(at: usize) -> [f64; 2] {
        [
            (volume(at, 0) + volume(at, 3)) / 2.0,
            (volume(at, 1) + volume(at, 2)) / 2.0,
        ]
    }
    Derivative {
        even: [even(0), even(1)],
        odd: [odd(0), odd(1)],
        factor: 1.0,
    }
};

impl Derivative {
    /// For an element whose cells have this width, and nodal values that are still to be
    /// multiplied by `factor`.
    pub fn new(cell_width: f64, factor: f64) -> Self {
        let scale = 0.25 / cell_width;
        Self {
            even: UNIT_DERIVATIVE.even.map(|[outer, inner, face]| {
                [outer * scale * factor, inner * scale * factor, face * scale]
            }),
            odd: UNIT_DERIVATIVE
                .odd
                .map(|weights| weights.map(|weight| weight * scale)),
            factor,
        }
    }

    #[inline(always)]
    pub fn line<S: Isa>(&self, [a, b, c, d]: [V<S>; 4], [lower, upper]: [V<S>; 2]) -> [V<S>; 4] {
        let (outer, inner, faces) = (a - d, b - c, lower - upper);
        let face_sum = lower + upper;
        let (outer_sum, inner_sum) = (
            (a + d).mul_sub(self.factor, face_sum),
            (b + c).mul_sub(self.factor, face_sum),
        );
        let even = collect!([0, 1], |at| outer.mul_add(
            self.even[at][0],
            inner.mul_add(self.even[at][1], faces * self.even[at][2])
        ));
        let odd = collect!([0, 1], |at| outer_sum
            .mul_add(self.odd[at][0], inner_sum * self.odd[at][1]));
        [
            even[0] + odd[0],
            even[1] + odd[1],
            even[1] - odd[1],
            even[0] - odd[0],
        ]
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;

    const PART: Part<Fallback> = Part {
        simd: Fallback::new(),
        index: 0,
    };

    fn cubic(x: f64) -> f64 {
        1.0 + 2.0 * x - 3.0 * x * x + 5.0 * x * x * x
    }

    fn cubic_means() -> [f64; 4] {
        let integral = |x: f64| x + x * x - x.powi(3) + 1.25 * x.powi(4);
        [-0.5, -0.25, 0.0, 0.25].map(|lower| 4.0 * (integral(lower + 0.25) - integral(lower)))
    }

    fn splat<const N: usize>(values: [f64; N]) -> [V<Fallback>; N] {
        values.map(|value| PART.splat(value))
    }

    fn assert_close(found: [V<Fallback>; 4], scale: f64, expected: [f64; 4]) {
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found[0] * scale - expected).abs() < 1e-14,
                "{} is not {expected}",
                found[0] * scale
            );
        }
    }

    #[test]
    fn transforms_are_exact_for_a_cubic() {
        assert_close(
            TO_MEANS.line::<Fallback>(splat(GAUSS_NODES.map(cubic))),
            0.5,
            cubic_means(),
        );
        assert_close(
            TO_NODES.line::<Fallback>(splat(cubic_means())),
            0.5,
            GAUSS_NODES.map(cubic),
        );
    }

    #[test]
    fn the_derivative_is_exact_for_a_cubic() {
        let halved = splat(GAUSS_NODES.map(|x| cubic(x) / 2.0));
        let found =
            Derivative::new(0.25, 2.0).line::<Fallback>(halved, splat([cubic(-0.5), cubic(0.5)]));
        assert_close(
            found,
            1.0,
            GAUSS_NODES.map(|x| 2.0 - 6.0 * x + 15.0 * x * x),
        );
    }

    #[test]
    fn the_lift_is_the_right_radau_polynomial() {
        let radau = |x: f64| {
            ((35.0 * x.powi(4) - 30.0 * x * x + 3.0) / 8.0 - (5.0 * x.powi(3) - 3.0 * x) / 2.0)
                / 2.0
        };
        for (share, x) in LIFT.iter().zip([-1.0, -0.5, 0.0, 0.5, 1.0]) {
            assert!((share - radau(x)).abs() < 1e-14);
        }
    }
}
