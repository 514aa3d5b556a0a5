//! The exact solution of a shock tube between two ideal gases, each with its own γ.
//!
//! The relations across shocks and rarefactions are those of Toro's *Riemann Solvers and Numerical Methods for
//! Fluid Dynamics*, chapter 4. The contact keeps the gases apart, so each wave sees one γ only.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gas {
    pub density: f64,
    pub velocity: f64,
    pub pressure: f64,
    pub gamma: f64,
}

impl Gas {
    fn sound_speed(&self) -> f64 {
        (self.gamma * self.pressure / self.density).sqrt()
    }

    fn mirrored(self) -> Self {
        Self {
            velocity: -self.velocity,
            ..self
        }
    }

    /// The state behind a wave that runs leftwards into this gas and brings it to `pressure`.
    fn behind_wave(self, pressure: f64) -> Self {
        let (gamma, ratio) = (self.gamma, pressure / self.pressure);
        let (density, slowing) = if ratio > 1.0 {
            let density = self.density * ((gamma + 1.0) * ratio + gamma - 1.0)
                / ((gamma - 1.0) * ratio + gamma + 1.0);
            (
                density,
                ((pressure - self.pressure) * (1.0 / self.density - 1.0 / density)).sqrt(),
            )
        } else {
            let cooling = ratio.powf((gamma - 1.0) / (2.0 * gamma));
            (
                self.density * ratio.powf(1.0 / gamma),
                2.0 * self.sound_speed() / (gamma - 1.0) * (cooling - 1.0),
            )
        };
        Self {
            density,
            velocity: self.velocity - slowing,
            pressure,
            gamma,
        }
    }

    /// The state on the ray x/t = `speed`, which lies left of the contact.
    fn on_ray(self, contact_pressure: f64, speed: f64) -> Self {
        let (gamma, sound, behind) = (
            self.gamma,
            self.sound_speed(),
            self.behind_wave(contact_pressure),
        );
        if contact_pressure > self.pressure {
            let mach = (1.0
                + (gamma + 1.0) / (2.0 * gamma) * (contact_pressure / self.pressure - 1.0))
                .sqrt();
            return if speed < self.velocity - mach * sound {
                self
            } else {
                behind
            };
        }
        let fan_sound = (2.0 * sound + (gamma - 1.0) * (self.velocity - speed)) / (gamma + 1.0);
        let cooling = (fan_sound / sound)
            .max(behind.sound_speed() / sound)
            .min(1.0);
        self.behind_wave(self.pressure * cooling.powf(2.0 * gamma / (gamma - 1.0)))
    }
}

/// Two states that meet at x = 0 at t = 0 and do not part fast enough to leave a vacuum.
pub(crate) struct ShockTube {
    left: Gas,
    right: Gas,
    contact_pressure: f64,
}

impl ShockTube {
    pub fn solve(left: Gas, right: Gas) -> Self {
        let closing = |pressure| {
            left.behind_wave(pressure).velocity + right.mirrored().behind_wave(pressure).velocity
                > 0.0
        };
        let (mut low, mut high) = (0.0, left.pressure.max(right.pressure));
        while closing(high) {
            high *= 2.0;
        }
        for _ in 0..100 {
            let middle = (low + high) / 2.0;
            if closing(middle) {
                low = middle
            } else {
                high = middle
            }
        }
        Self {
            left,
            right,
            contact_pressure: high,
        }
    }

    /// The state on the ray x/t = `speed`.
    pub fn at(&self, speed: f64) -> Gas {
        if speed < self.left.behind_wave(self.contact_pressure).velocity {
            self.left.on_ray(self.contact_pressure, speed)
        } else {
            self.right
                .mirrored()
                .on_ray(self.contact_pressure, -speed)
                .mirrored()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn sods_tube_has_its_well_known_plateaus() {
        let gas = |density, pressure| Gas {
            density,
            velocity: 0.0,
            pressure,
            gamma: 1.4,
        };
        let tube = ShockTube::solve(gas(1.0, 1.0), gas(0.125, 0.1));
        let (inner, outer) = (tube.at(0.5), tube.at(1.5));
        for (found, known) in [
            (inner.pressure, 0.30313),
            (inner.velocity, 0.92745),
            (inner.density, 0.42632),
            (outer.density, 0.26557),
        ] {
            assert!((found - known).abs() < 1e-5, "{found} against {known}");
        }
    }

    fn conserved(gas: Gas) -> [f64; 3] {
        let momentum = gas.density * gas.velocity;
        [
            gas.density,
            momentum,
            gas.pressure / (gas.gamma - 1.0) + momentum * gas.velocity / 2.0,
        ]
    }

    fn flux(gas: Gas) -> [f64; 3] {
        let [_, momentum, energy] = conserved(gas);
        [
            momentum,
            momentum * gas.velocity + gas.pressure,
            (energy + gas.pressure) * gas.velocity,
        ]
    }

    fn any_gas() -> impl Strategy<Value = Gas> {
        (0.2..2.0, -0.5..0.5, 0.2..2.0, 1.1..2.0).prop_map(
            |(density, velocity, pressure, gamma)| Gas {
                density,
                velocity,
                pressure,
                gamma,
            },
        )
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]
        #[test]
        fn mass_momentum_and_energy_balance(left in any_gas(), right in any_gas()) {
            let (tube, reach, points) = (ShockTube::solve(left, right), 6.0, 60_000);
            let step = 2.0 * reach / f64::from(points);
            let states: Vec<_> = (0..points).map(|point| conserved(tube.at((f64::from(point) + 0.5) * step - reach))).collect();
            for variable in 0..3 {
                let total = states.iter().map(|state| state[variable]).sum::<f64>() * step;
                let before = reach * (conserved(left)[variable] + conserved(right)[variable]);
                prop_assert!((total - before - flux(left)[variable] + flux(right)[variable]).abs() < 2e-3);
            }
        }
    }
}
