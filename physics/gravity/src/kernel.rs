//! The potential of a unit mass: in its own cell, and in a periodic box.

use std::f64::consts::PI;

use crate::{grid, per_axis, square};

/// The mean of 1/r over a cell, from its centre: 2.38008 for the unit cube.
pub(crate) fn mean_inverse_distance(width: [f64; 3]) -> f64 {
    let diagonal = square(width).sqrt();
    let term = |axis: usize| {
        let [a, b, c] = per_axis(|turn| width[(axis + turn) % 3]);
        2.0 * b * c * libm::asinh(a / libm::hypot(b, c))
            - a * a * libm::atan(b * c / (a * diagonal))
    };
    (term(0) + term(1) + term(2)) / width.iter().product::<f64>()
}

/// Ewald's sum for 1/r over a lattice of images in a neutralising background.
pub(crate) struct Ewald {
    period: [f64; 3],
    /// The inverse length that divides the sum over images from the sum over waves.
    splitting: f64,
    /// Wave vectors with no negative entry, and the amplitudes of their standing waves.
    waves: Vec<([f64; 3], f64)>,
}

impl Ewald {
    /// Terms are dropped below exp(-CUTOFF²).
    const CUTOFF: f64 = 4.5;

    pub fn new(period: [f64; 3]) -> Self {
        let volume: f64 = period.iter().product();
        let splitting = 1.3 * PI.sqrt() / libm::cbrt(volume);
        let highest = 2.0 * splitting * Self::CUTOFF;
        let waves = grid(period.map(|length| (highest * length / (2.0 * PI)) as usize + 1))
            .skip(1)
            .map(|mode| per_axis(|axis| 2.0 * PI * mode[axis] as f64 / period[axis]))
            .filter(|&wave| square(wave) < highest * highest)
            .map(|wave| {
                let mirrors = 1 << wave.iter().filter(|&&number| number > 0.0).count();
                let damping = libm::exp(-0.25 * square(wave) / (splitting * splitting));
                (
                    wave,
                    f64::from(mirrors) * 4.0 * PI * damping / (volume * square(wave)),
                )
            })
            .collect();
        Self {
            period,
            splitting,
            waves,
        }
    }

    /// The periodic kernel less 1/r, which is smooth away from the images.
    pub fn remainder(&self, point: [f64; 3]) -> f64 {
        let (splitting, reach) = (self.splitting, Self::CUTOFF / self.splitting);
        let first = per_axis(|axis| ((point[axis] - reach) / self.period[axis]).ceil().min(0.0));
        let last = per_axis(|axis| ((point[axis] + reach) / self.period[axis]).floor().max(0.0));
        let mut sum = -PI / (splitting * splitting * self.period.iter().product::<f64>());
        for step in grid(per_axis(|axis| (last[axis] - first[axis]) as usize + 1)) {
            let image = per_axis(|axis| (first[axis] + step[axis] as f64) * self.period[axis]);
            let distance = square(per_axis(|axis| point[axis] - image[axis])).sqrt();
            if image != [0.0; 3] {
                if distance < reach {
                    sum += libm::erfc(splitting * distance) / distance;
                }
            } else if distance > 0.0 {
                sum -= libm::erf(splitting * distance) / distance;
            } else {
                sum -= 2.0 * splitting / PI.sqrt();
            }
        }
        for (wave, amplitude) in &self.waves {
            let phases = per_axis(|axis| libm::cos(wave[axis] * point[axis]));
            sum += amplitude * phases.iter().product::<f64>();
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_feels_its_own_mean_potential() {
        assert!((mean_inverse_distance([1.0; 3]) - 2.380_077).abs() < 1e-6);
        let width = [1.0, 2.0, 0.7];
        let sample =
            |cell: [usize; 3]| per_axis(|axis| (cell[axis] as f64 + 0.5) / 200.0 * width[axis]);
        let sum: f64 = grid([100; 3])
            .map(|cell| square(sample(cell)).sqrt().recip())
            .sum();
        assert!((sum / 1e6 / mean_inverse_distance(width) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn a_cubic_lattice_has_the_known_constant() {
        assert!((Ewald::new([2.0; 3]).remainder([0.0; 3]) + 2.837_297_479 / 2.0).abs() < 1e-7);
    }

    #[test]
    fn two_long_boxes_make_a_cube() {
        let kernel =
            |period, point| Ewald::new(period).remainder(point) + square(point).sqrt().recip();
        let long = [2.0, 1.0, 1.0];
        let pair = kernel(long, [0.3, 0.2, -0.4]) + kernel(long, [-0.7, 0.2, -0.4]);
        assert!((pair - kernel([1.0; 3], [0.3, 0.2, -0.4])).abs() < 1e-7);
    }
}
