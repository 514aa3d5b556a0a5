//! The gas as radiation sees it: how fast it recombines and how hot it is kept.

/// In erg/K.
const BOLTZMANN: f64 = 1.380649e-16;

/// The state in which neutral or ionised gas is held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phase {
    /// In K.
    pub temperature: f64,
    /// The mean mass of a particle, in units of [`Gas::particle_mass`].
    pub molecular_weight: f64,
}

/// A gas in ionisation equilibrium, in cgs units. The default is the hydrogen of StarBench's late
/// phase.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gas {
    pub neutral: Phase,
    pub ionised: Phase,
    /// The case B recombination coefficient, in cm³/s.
    pub recombination: f64,
    /// The mass per hydrogen nucleus, in g.
    pub particle_mass: f64,
}

impl Default for Gas {
    fn default() -> Self {
        Self {
            neutral: Phase {
                temperature: 1e3,
                molecular_weight: 1.0,
            },
            ionised: Phase {
                temperature: 1e4,
                molecular_weight: 0.5,
            },
            recombination: 2.7e-13,
            particle_mass: 1.672_621_92e-24,
        }
    }
}

impl Gas {
    /// The pressure of a cell of which the fraction `ionised` is ionised.
    #[inline]
    pub fn pressure(&self, density: f64, ionised: f64) -> f64 {
        let cold = self.sound_speed_squared(self.neutral);
        let hot = self.sound_speed_squared(self.ionised);
        density * (cold + ionised * (hot - cold))
    }

    /// The temperature of that cell: the mean over its particles.
    pub fn temperature(&self, ionised: f64) -> f64 {
        let [cold, hot] = [
            (1.0 - ionised) / self.neutral.molecular_weight,
            ionised / self.ionised.molecular_weight,
        ];
        (cold * self.neutral.temperature + hot * self.ionised.temperature) / (cold + hot)
    }

    /// Recombinations per second and cm³ if gas of this density is fully ionised.
    #[inline]
    pub fn recombination_rate(&self, density: f64) -> f64 {
        self.recombination / (self.particle_mass * self.particle_mass) * density * density
    }

    /// The radius that `rate` photons per second ionise in uniform gas.
    pub fn stromgren_radius(&self, density: f64, rate: f64) -> f64 {
        sphere_radius(rate / self.recombination_rate(density))
    }

    /// Isothermal.
    #[inline]
    fn sound_speed_squared(&self, phase: Phase) -> f64 {
        BOLTZMANN * phase.temperature / (phase.molecular_weight * self.particle_mass)
    }
}

pub(crate) fn sphere_radius(volume: f64) -> f64 {
    (volume * 0.75 / std::f64::consts::PI).cbrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_gas_has_the_published_sound_speeds_and_radius() {
        let gas = Gas::default();
        let speed = |ionised| (gas.pressure(3e-21, ionised) / 3e-21).sqrt() / 1e5;
        assert!((speed(0.0) - 2.87).abs() < 0.005);
        assert!((speed(1.0) - 12.85).abs() < 0.005);
        assert_eq!([0.0, 0.5, 1.0].map(|x| gas.temperature(x)), [1e3, 7e3, 1e4]);
        assert!((gas.stromgren_radius(5.21e-21, 1e49) / 3.0857e18 - 0.3142).abs() < 1e-4);
    }
}
