//! Exact sums against the processor's own rounding and against integers.

use fluxweave_tasks::ExactSum;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn sum(terms: &[f64]) -> f64 {
    terms.iter().copied().collect::<ExactSum>().value()
}

#[test]
fn two_terms_round_as_the_processor_does() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..100_000 {
        let bits: u64 = random.random::<u64>() >> (random.random_range(0..2) * 8);
        let near =
            bits.wrapping_add(random.random_range(0..1 << 58)) ^ random.random::<u64>() << 63;
        let (a, b) = (f64::from_bits(bits), f64::from_bits(near));
        let exact = sum(&[a, b]);
        assert!(
            exact == a + b || exact.is_nan() && (a + b).is_nan(),
            "{a:e} + {b:e}"
        );
    }
}

#[test]
fn any_order_and_grouping_gives_the_integer_sum() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..200 {
        let mut terms: Vec<i128> = (0..100)
            .map(|_| i128::from(random.random::<i32>()) << random.random_range(0..85))
            .collect();
        terms.shuffle(&mut random);
        let mut total = ExactSum::default();
        for group in terms.chunks(random.random_range(1..100)) {
            total.merge(&group.iter().map(|&term| term as f64).collect());
        }
        assert_eq!(total.value(), terms.iter().sum::<i128>() as f64);
    }
}

#[test]
fn extremes_behave() {
    let half_unit = f64::EPSILON / 2.0;
    assert_eq!(sum(&[1.0, half_unit]), 1.0);
    assert_eq!(sum(&[1.0, half_unit, 5e-324]), 1.0 + f64::EPSILON);
    assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
    assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
    assert_eq!(sum(&[1.0, f64::NEG_INFINITY]), f64::NEG_INFINITY);
    assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    assert_eq!(sum(&[]), 0.0);
}
