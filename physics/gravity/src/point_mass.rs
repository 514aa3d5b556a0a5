//! Fixed, softened point masses.

use crate::{per_axis, square};

/// A mass spread evenly over a sphere, so that its field is exact outside the sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointMass {
    position: [f64; 3],
    strength: f64,
    softening: f64,
}

impl PointMass {
    /// `strength` is G times the mass, and `softening` the radius of the sphere. If that is zero,
    /// the field at `position` itself is not finite.
    pub fn new(position: [f64; 3], strength: f64, softening: f64) -> Self {
        Self {
            position,
            strength,
            softening,
        }
    }

    pub fn potential(&self, point: [f64; 3]) -> f64 {
        let distance = square(self.towards(point)).sqrt();
        if distance < self.softening {
            -0.5 * self.strength * (3.0 - (distance / self.softening).powi(2)) / self.softening
        } else {
            -self.strength / distance
        }
    }

    pub fn acceleration(&self, point: [f64; 3]) -> [f64; 3] {
        let towards = self.towards(point);
        let pull = self.strength / square(towards).sqrt().max(self.softening).powi(3);
        towards.map(|length| pull * length)
    }

    fn towards(&self, point: [f64; 3]) -> [f64; 3] {
        per_axis(|axis| self.position[axis] - point[axis])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_is_keplerian_outside_and_finite_inside() {
        let mass = PointMass::new([1.0, 2.0, 3.0], 8.0, 0.5);
        assert_eq!(mass.potential([1.0, 4.0, 3.0]), -4.0);
        assert_eq!(mass.acceleration([1.0, 4.0, 3.0]), [0.0, -2.0, 0.0]);
        assert_eq!(mass.potential([1.0, 2.0, 3.0]), -24.0);
        assert_eq!(mass.acceleration([1.0, 2.0, 3.0]), [0.0; 3]);
    }

    #[test]
    fn acceleration_is_the_slope_of_the_potential_across_the_surface_too() {
        let (mass, step) = (PointMass::new([0.0; 3], 2.0, 0.5), 1e-7);
        for x in [0.1, 0.4, 0.9] {
            let drop = mass.potential([x - step, 0.3, 0.0]) - mass.potential([x + step, 0.3, 0.0]);
            assert!((drop / (2.0 * step) - mass.acceleration([x, 0.3, 0.0])[0]).abs() < 1e-5);
        }
    }
}
