//! The sources as a cell sees them: merged where they are close together, and sorted into cones.

use std::array::from_fn;

use crate::Source;
use crate::scene::{Scene, dot, longest};

/// A source, or a group that is seen as one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Light {
    pub cone: u16,
    /// From the observer, in cm.
    pub offset: [f64; 3],
    pub distance: f64,
    /// Per second and steradian: all that it emits, and later what is left of that.
    pub photons: f64,
}

struct Group {
    /// All members together, at their mean position by rate.
    merged: Source,
    /// The longest edge of their bounding box, in cm.
    size: f64,
    /// The first group that is no part of this one.
    next: usize,
}

/// A binary tree of sources, in depth-first order.
pub(super) struct SourceTree {
    groups: Vec<Group>,
    cones: ConeTable,
    opening_angle: f64,
}

impl SourceTree {
    pub fn new(scene: &Scene, nside: u32, opening_angle: f64) -> Self {
        let mut groups = Vec::new();
        grow(&mut groups, &mut scene.sources.clone(), scene.unit);
        let cones = if groups.len() > 1 {
            ConeTable::new(nside)
        } else {
            ConeTable::default()
        };
        Self {
            groups,
            cones,
            opening_angle,
        }
    }

    /// Whether all sources are in one place, and so have no recombinations to share.
    pub fn is_one_point(&self) -> bool {
        self.groups.len() == 1
    }

    /// Fills `lights` with what is seen from `point`, in order of cone and then of distance.
    pub fn look(&self, scene: &Scene, point: [f64; 3], lights: &mut Vec<Light>) {
        lights.clear();
        let mut index = 0;
        while let Some(group) = self.groups.get(index) {
            let offset = scene.separation(point, group.merged.position);
            let distance = dot(offset, offset).sqrt();
            if group.size > self.opening_angle * distance {
                index += 1;
                continue;
            }
            let cone = if index == 0 {
                0
            } else {
                self.cones.cone(offset)
            };
            let photons = group.merged.rate / (4.0 * std::f64::consts::PI);
            lights.push(Light {
                cone,
                offset,
                distance,
                photons,
            });
            index = group.next;
        }
        lights.sort_unstable_by_key(|light| (light.cone, light.distance.to_bits()));
    }
}

fn grow(groups: &mut Vec<Group>, members: &mut [Source], unit: [f64; 3]) {
    let along = |axis: usize| members.iter().map(move |source| source.position[axis]);
    let lower: [f64; 3] = from_fn(|axis| along(axis).fold(f64::INFINITY, f64::min));
    let span: [f64; 3] = from_fn(|axis| along(axis).fold(0.0, f64::max) - lower[axis]);
    let rate: f64 = members.iter().map(|source| source.rate).sum();
    let position = from_fn(|axis| {
        let moments = members
            .iter()
            .map(|source| source.rate * (source.position[axis] - lower[axis]));
        lower[axis] + moments.sum::<f64>() / rate
    });
    let edges: [f64; 3] = from_fn(|axis| span[axis] * unit[axis]);
    let (index, size) = (groups.len(), longest(edges));
    groups.push(Group {
        merged: Source { position, rate },
        size,
        next: 0,
    });
    if let Some(axis) = edges.iter().position(|&edge| edge == size && size > 0.0) {
        members.sort_by(|a, b| a.position[axis].total_cmp(&b.position[axis]));
        let middle = members
            .partition_point(|source| source.position[axis] - lower[axis] < 0.5 * span[axis]);
        let (below, above) = members.split_at_mut(middle);
        grow(groups, below, unit);
        grow(groups, above, unit);
    }
    groups[index].next = groups.len();
}

/// The HEALPix pixel of each direction, tabulated on the faces of a cube.
#[derive(Default)]
struct ConeTable {
    side: usize,
    cones: Vec<u16>,
}

impl ConeTable {
    fn new(nside: u32) -> Self {
        let side = 8 * nside as usize;
        let coordinate = |place: usize| (2 * (place % side) + 1) as f64 / side as f64 - 1.0;
        let cones = (0..6 * side * side).map(|entry| {
            let face = entry / (side * side);
            let mut direction = [
                [1.0, -1.0][face % 2],
                coordinate(entry),
                coordinate(entry / side),
            ];
            direction.rotate_right(face / 2);
            let [x, y, z] = direction;
            let longitude = y.atan2(x).rem_euclid(std::f64::consts::TAU);
            cdshealpix::nested::hash(nside.ilog2() as u8, longitude, z.atan2(x.hypot(y))) as u16
        });
        Self {
            side,
            cones: cones.collect(),
        }
    }

    fn cone(&self, direction: [f64; 3]) -> u16 {
        let [x, y, z] = direction.map(f64::abs);
        let axis = if x >= y && x >= z {
            0
        } else if y >= z {
            1
        } else {
            2
        };
        let scale = 0.5 / direction[axis].abs();
        let place = |turn: usize| {
            let across = 0.5 + scale * direction[(axis + turn) % 3];
            ((across * self.side as f64) as usize).min(self.side - 1)
        };
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        self.cones[place(1) + self.side * (place(2) + self.side * face)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_finds_each_cone_by_its_axis() {
        for depth in 0..3 {
            let table = ConeTable::new(1 << depth);
            for cone in 0..12 << (2 * depth) {
                let (longitude, latitude) = cdshealpix::nested::center(depth, cone);
                let axis = [longitude.cos(), longitude.sin(), latitude.tan()];
                assert_eq!(u64::from(table.cone(axis)), cone);
            }
        }
    }
}
