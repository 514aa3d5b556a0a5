//! The polynomials in which moments are taken and far fields are expanded: the harmonic ones up to
//! degree five, and r², which the background of a periodic box adds to the kernel.

use crate::{grid, per_axis, square};

const DEGREE: usize = 5;
const HARMONICS: usize = (DEGREE + 1) * (DEGREE + 1);
pub(super) const TERMS: usize = HARMONICS + 1;

/// Moments of a box's mass, or coefficients of a potential in it.
pub(super) type Terms = [f64; TERMS];

/// Each harmonic's one monomial that is at most linear in z. The first is the constant.
const SEEDS: [[usize; 3]; HARMONICS] = {
    let (mut seeds, mut term, mut index) = ([[0; 3]; HARMONICS], 0, 0);
    while term < HARMONICS {
        let seed = [
            index % (DEGREE + 1),
            index / (DEGREE + 1) % (DEGREE + 1),
            index / HARMONICS,
        ];
        if seed[0] + seed[1] + seed[2] <= DEGREE {
            seeds[term] = seed;
            term += 1;
        }
        index += 1;
    }
    seeds
};

/// The mirror class of each polynomial.
pub(super) const CLASSES: [usize; TERMS] = {
    let (mut classes, mut term) = ([0; TERMS], 0);
    while term < HARMONICS {
        classes[term] = SEEDS[term][0] % 2 + SEEDS[term][1] % 2 * 2 + SEEDS[term][2] * 4;
        term += 1;
    }
    classes
};

/// The terms of one mirror class.
#[inline(always)]
pub(super) fn terms_of(class: usize) -> impl Iterator<Item = usize> {
    const MEMBERS: [([usize; 8], usize); 8] = {
        let (mut members, mut term) = ([([0; 8], 0); 8], 0);
        while term < TERMS {
            let (terms, count) = &mut members[CLASSES[term]];
            terms[*count] = term;
            *count += 1;
            term += 1;
        }
        members
    };
    let (terms, count) = &MEMBERS[class];
    terms[..*count].iter().copied()
}

/// The polynomials at `point`, or their derivatives along one axis.
pub(super) fn evaluate(point: [f64; 3], derivative: Option<usize>) -> Terms {
    std::array::from_fn(|term| match SEEDS.get(term) {
        Some(&seed) => harmonic(seed, point, derivative),
        None => derivative.map_or(square(point), |axis| 2.0 * point[axis]),
    })
}

/// A monomial, plus the terms of higher order in z that cancel its Laplacian.
fn harmonic(powers: [usize; 3], point: [f64; 3], derivative: Option<usize>) -> f64 {
    let factor = |axis: usize| {
        let (power, x) = (powers[axis], point[axis]);
        let repeat = |times| std::iter::repeat_n(x, times).product::<f64>();
        if derivative == Some(axis) {
            power as f64 * repeat(power.saturating_sub(1))
        } else {
            repeat(power)
        }
    };
    let mut value = per_axis(factor).iter().product();
    for axis in (0..2).filter(|&axis| powers[axis] >= 2) {
        let mut next = powers;
        next[axis] -= 2;
        next[2] += 2;
        let weight = (powers[axis] * (powers[axis] - 1)) as f64 / (next[2] * (next[2] - 1)) as f64;
        value -= weight * harmonic(next, point, derivative);
    }
    value
}

/// Sample points along each axis of a box.
pub(super) const SAMPLES: usize = DEGREE + 1;

/// A least-squares fit of the polynomials to samples in a box.
///
/// Fitting over the whole box is far more accurate near its corners than a Taylor series is.
pub(super) struct Fit {
    pub points: Vec<[f64; 3]>,
    /// What a unit sample at each point adds to the coefficients.
    pub weights: Vec<Terms>,
}

impl Fit {
    /// Samples the centres of a regular grid in a box that reaches `half_width` each way.
    pub fn new(half_width: [f64; 3]) -> Self {
        let node = |sample: usize| (2 * sample + 1) as f64 / SAMPLES as f64 - 1.0;
        let place = |sample: [usize; 3]| per_axis(|axis| half_width[axis] * node(sample[axis]));
        let points: Vec<_> = grid([SAMPLES; 3]).map(place).collect();
        let mut weights: Vec<_> = points.iter().map(|&point| evaluate(point, None)).collect();
        let mut gram: Vec<Terms> = (0..TERMS)
            .map(|row| {
                std::array::from_fn(|column| weights.iter().map(|at| at[row] * at[column]).sum())
            })
            .collect();
        // Gauss-Jordan elimination by columns; a Gram matrix needs no pivoting.
        for pivot in 0..TERMS {
            let factors = gram[pivot];
            for row in gram.iter_mut().chain(&mut weights) {
                let scaled = row[pivot] / factors[pivot];
                row.iter_mut()
                    .zip(factors)
                    .for_each(|(entry, factor)| *entry -= factor * scaled);
                row[pivot] = scaled;
            }
        }
        Self { points, weights }
    }

    /// The coefficients of a function.
    pub fn of(&self, function: impl Fn([f64; 3]) -> f64) -> Terms {
        let mut terms = [0.0; TERMS];
        for (&point, weights) in self.points.iter().zip(&self.weights) {
            add_scaled(&mut terms, function(point), weights);
        }
        terms
    }

    /// For each moment of a source box, the coefficients that it causes in a target box.
    /// `kernel` takes a source point less a target point, each measured from its own box's centre.
    pub fn translation(&self, kernel: impl Fn([f64; 3]) -> f64) -> Vec<Terms> {
        let mut matrix = vec![[0.0; TERMS]; TERMS];
        for (source, weights) in self.points.iter().zip(&self.weights) {
            let field = self.of(|target| kernel(per_axis(|axis| source[axis] - target[axis])));
            for (row, &weight) in matrix.iter_mut().zip(weights) {
                add_scaled(row, weight, &field);
            }
        }
        matrix
    }
}

#[inline(always)]
pub(super) fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, values: &[f64; N]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// In four running sums, which vectorises.
#[inline(always)]
pub(super) fn dot<const N: usize>(left: &[f64; N], right: &[f64; N]) -> f64 {
    let mut sums = [0.0; 4];
    for (left, right) in left.chunks(4).zip(right.chunks(4)) {
        for ((sum, left), right) in sums.iter_mut().zip(left).zip(right) {
            *sum += left * right;
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_reproduces_a_harmonic_polynomial_and_its_slope() {
        let fit = Fit::new([1.0, 0.8, 0.6]);
        let terms = fit.of(|[x, y, z]| y * (x.powi(4) - 6.0 * x * x * z * z + z.powi(4)) + 2.0);
        assert!((dot(&terms, &evaluate([1.0, 2.0, 3.0], None)) - 58.0).abs() < 1e-8);
        assert!((dot(&terms, &evaluate([1.0, 2.0, 3.0], Some(2))) - 144.0).abs() < 1e-8);
    }
}
