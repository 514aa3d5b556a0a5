//! The logarithmic mean (a − b)/ln(a/b), as a share of the arithmetic mean.

use std::f64::consts::{LN_2, SQRT_2};

use crate::simd::*;

/// Up to this square of (a − b)/(a + b), the series below is exact to round-off.
const SERIES_REACH: f64 = 0.01;

/// f/atanh(f) in powers of f², by inverting the series 1 + f²/3 + f⁴/5 + …
const SERIES: [f64; 8] = {
    let mut series = [0.0; 8];
    series[0] = 1.0;
    let mut order = 1;
    while order < series.len() {
        let mut known = 0;
        while known < order {
            series[order] -= series[known] / (2 * (order - known) + 1) as f64;
            known += 1;
        }
        order += 1;
    }
    series
};

/// `inverse_sum` is 1/(a + b). A lane's result does not depend on the other lanes.
#[inline(always)]
pub(super) fn log_mean_share<S: Isa>(a: V<S>, b: V<S>, inverse_sum: V<S>) -> V<S> {
    let spread = (a - b) * inverse_sum;
    let square = spread * spread;
    let fourth = square * square;
    // Pairing the terms shortens the chain of dependent operations.
    let pairs = each_of_four!(|pair| square.mul_add(SERIES[2 * pair + 1], SERIES[2 * pair]));
    let series = pairs[3]
        .mul_add(fourth, pairs[2])
        .mul_add(fourth * fourth, pairs[1].mul_add(fourth, pairs[0]));
    let far = square.simd_gt(SERIES_REACH);
    if far.any_true() {
        return far.select(spread.abs() * 2.0 / ln::<S>(a.max(b) / a.min(b)), series);
    }
    series
}

/// The natural logarithm of values of at least one.
#[inline(always)]
fn ln<S: Isa>(value: V<S>) -> V<S> {
    const MANTISSA_BITS: u32 = 52;
    const TWO_TO_52: f64 = (1u64 << MANTISSA_BITS) as f64;
    let exponent = ((value * SQRT_2).to_bits() - 1f64.to_bits()) >> MANTISSA_BITS;
    let reduced = V::<S>::from_bits(value.to_bits() - (exponent << MANTISSA_BITS));
    let exponent = V::<S>::from_bits(exponent | TWO_TO_52.to_bits()) - TWO_TO_52;
    let spread = (reduced - 1.0) / (reduced + 1.0);
    let square = spread * spread;
    let mut sum = square.mul_add(2.0 / 19.0, 2.0 / 17.0);
    for odd in [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        sum = sum.mul_add(square, 2.0 / odd);
    }
    exponent.mul_add(LN_2, spread * sum)
}
