//! The light that reaches a cell down its cones.

use std::array::from_fn;

use super::sources::{Light, SourceTree};
use super::walk::{Grid, Segment, Walk};
use crate::scene::{Scene, dilution, dot, longest};

/// Looks from the cells of one leaf towards the sources.
pub(super) struct Observer<'a> {
    pub scene: &'a Scene,
    pub grid: &'a Grid<'a>,
    pub sources: &'a SourceTree,
    pub leaf: usize,
    /// The cells' size in cm.
    pub width: [f64; 3],
}

#[derive(Default)]
pub(super) struct Scratch {
    lights: Vec<Light>,
    segments: Vec<Segment>,
}

impl Observer<'_> {
    /// The ionised fraction of the cell at `centre`, and the flux halfway through it.
    pub fn observe(
        &self,
        centre: [f64; 3],
        recombination: f64,
        scratch: &mut Scratch,
    ) -> (f64, f64) {
        let Scratch { lights, segments } = scratch;
        self.sources.look(self.scene, centre, lights);
        // How many times over the arriving photons could balance the cell's recombinations.
        let (mut supply, mut flux) = (0.0, 0.0);
        for cone in lights.chunk_by_mut(|a, b| a.cone == b.cone) {
            let walk = Walk::new(self.grid, self.leaf, centre, axis(cone));
            let half_chord = walk.distance();
            let visible = collect(walk, cone, segments);
            let cone = &mut cone[..visible];
            attenuate(cone, segments);
            for light in cone.iter().filter(|light| light.photons > 0.0) {
                supply += light.photons / (recombination * swept(light, -half_chord, half_chord));
                flux +=
                    light.photons * dilution(light.distance * light.distance, longest(self.width));
            }
        }
        if supply > 1.0 {
            (1.0, flux * (1.0 - 0.5 / supply))
        } else {
            (supply, 0.5 * flux)
        }
    }
}

/// The mean direction of a cone's sources, by flux. Unlike the pixel's centre, it casts shadows where
/// they belong.
fn axis(cone: &[Light]) -> [f64; 3] {
    let mut sum = [0.0; 3];
    for light in cone.iter().filter(|light| light.distance > 0.0) {
        let weight = light.photons / light.distance.powi(3);
        sum = from_fn(|axis| sum[axis] + weight * light.offset[axis]);
    }
    let scale = dot(sum, sum).sqrt().recip();
    if scale.is_finite() {
        sum.map(|component| component * scale)
    } else {
        [1.0, 0.0, 0.0]
    }
}

/// Lists the segments out to the farthest source, or to where gas that was dark in the last pass hides
/// all beyond it. Returns how many sources are not hidden.
fn collect(mut walk: Walk, cone: &[Light], segments: &mut Vec<Segment>) -> usize {
    segments.clear();
    for (nearer, light) in cone.iter().enumerate() {
        let mut left: f64 = cone[nearer..].iter().map(|light| light.photons).sum();
        while walk.distance() < light.distance {
            let segment = walk.next_segment();
            segments.push(segment);
            if segment.node.flux == 0.0 {
                left -= segment.node.recombination * swept(light, segment.near, segment.far);
                if left <= 0.0 {
                    return nearer;
                }
            }
        }
    }
    cone.len()
}

/// Carries the photons from the far end of the cone to the cell. In each segment they pay the part
/// of the recombinations that is their part of the flux there.
fn attenuate(cone: &mut [Light], segments: &[Segment]) {
    let mut first = cone.len();
    for segment in segments.iter().rev() {
        while first > 0 && cone[first - 1].distance > segment.near {
            first -= 1;
        }
        let diluted = |light: &Light| {
            dilution(
                (light.distance - segment.along).powi(2) + segment.aside_squared,
                segment.width,
            )
        };
        let entering: f64 = cone[first..]
            .iter()
            .map(|light| light.photons * diluted(light))
            .sum();
        for light in cone[first..].iter_mut().filter(|light| light.photons > 0.0) {
            let demand = segment.node.recombination
                * swept(light, segment.near, segment.far)
                * diluted(light);
            // The node's flux holds for its middle, where half the demand has been met.
            let supply = entering.max(segment.node.flux + 0.5 * demand);
            light.photons *= (1.0 - demand / supply).max(0.0);
        }
    }
}

/// The volume per steradian, as seen from a source, of a stretch of the axis.
#[inline]
fn swept(light: &Light, near: f64, far: f64) -> f64 {
    let (outer, inner) = (light.distance - near, (light.distance - far).max(0.0));
    (outer - inner) * (outer * (outer + inner) + inner * inner) * (1.0 / 3.0)
}
