//! The order in which rays pass through the blocks.
//!
//! Rays that head into one octant cross the blocks in one order, whatever their source. So each octant
//! is a sweep: a graph without cycles, whose nodes are visits to blocks. Along a periodic axis a ray
//! goes half a period, and a block that it reaches through the side gets a second visit.

use std::array::from_fn;
use std::collections::HashMap;

use fluxweave_mesh::{Face, Tree};

use crate::scene::Scene;

/// Three faces, each with up to four finer blocks behind it.
pub(super) const PORTS: usize = 12;

/// A block in the sweep of one octant. Its frame is mirrored so that rays move up every axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Visit {
    pub leaf: usize,
    /// Along which axes the rays really move down.
    pub mirrored: [bool; 3],
    /// Along which axes the rays have crossed a periodic side.
    wrapped: [bool; 3],
}

/// Rays that leave visit `from` by `port` enter visit `to`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub from: usize,
    pub port: usize,
    pub to: usize,
}

pub(super) struct Sweeps {
    pub visits: Vec<Visit>,
    /// In order of `from`.
    pub links: Vec<Link>,
}

impl Sweeps {
    pub fn new(scene: &Scene, tree: &Tree) -> Self {
        let flags = |bits: usize| from_fn(|axis| bits >> axis & 1 == 1);
        let periodic = scene.domain.periodic();
        let possible = |wrapped: &[bool; 3]| (0..3).all(|axis| periodic[axis] || !wrapped[axis]);
        let mut visits = Vec::new();
        for mirrored in (0..8).map(flags) {
            for wrapped in (0..8).map(flags).filter(possible) {
                let all = (0..tree.leaf_count()).map(|leaf| Visit {
                    leaf,
                    mirrored,
                    wrapped,
                });
                visits.extend(all.filter(|visit| visit.is_reached(scene, tree)));
            }
        }
        let numbers: HashMap<Visit, usize> = visits.iter().copied().zip(0..).collect();
        let mut links = Vec::new();
        for (from, visit) in visits.iter().enumerate() {
            for (port, next) in (0..3).flat_map(|axis| visit.downstream(tree, axis)) {
                links.extend(numbers.get(&next).map(|&to| Link { from, port, to }));
            }
        }
        Self { visits, links }
    }

    pub fn links_from(&self, visit: usize) -> &[Link] {
        let later = &self.links[self.links.partition_point(|link| link.from < visit)..];
        &later[..later.iter().take_while(|link| link.from == visit).count()]
    }

    /// The visits in waves, each of which is fed only by earlier ones.
    pub fn waves(&self) -> Vec<Vec<usize>> {
        let mut waiting = vec![0; self.visits.len()];
        for link in &self.links {
            waiting[link.to] += 1;
        }
        let mut wave: Vec<_> = (0..waiting.len())
            .filter(|&visit| waiting[visit] == 0)
            .collect();
        let mut waves = Vec::new();
        while !wave.is_empty() {
            let mut next = Vec::new();
            for link in wave.iter().flat_map(|&visit| self.links_from(visit)) {
                waiting[link.to] -= 1;
                next.extend((waiting[link.to] == 0).then_some(link.to));
            }
            waves.push(std::mem::replace(&mut wave, next));
        }
        waves
    }
}

impl Visit {
    /// The face by which rays leave along `axis`.
    pub fn exit(&self, axis: usize) -> Face {
        Face::new(axis, usize::from(!self.mirrored[axis]))
    }

    /// The block's lower corner as seen from a source, and its edge, in coarsest cells.
    pub fn seen_from(&self, scene: &Scene, tree: &Tree, source: usize) -> ([f64; 3], f64) {
        let (corner, edge) = self.bounds(scene, tree);
        let offset = from_fn(|axis| {
            let (size, position) = (scene.size[axis], scene.sources[source].position[axis]);
            let position = if self.mirrored[axis] {
                size - position
            } else {
                position
            };
            let wraps_at_once = position == size && scene.domain.periodic()[axis];
            corner[axis] - if wraps_at_once { 0.0 } else { position }
        });
        (offset, edge)
    }

    /// The sources whose rays into this octant start here.
    pub fn hosted_sources(&self, scene: &Scene, tree: &Tree) -> Vec<usize> {
        let is_here = |&source: &usize| {
            let (corner, edge) = self.seen_from(scene, tree, source);
            corner
                .iter()
                .all(|&lower| lower <= 0.0 && lower + edge > 0.0)
        };
        (0..scene.sources.len()).filter(is_here).collect()
    }

    fn is_reached(&self, scene: &Scene, tree: &Tree) -> bool {
        (0..scene.sources.len()).any(|source| {
            let (corner, edge) = self.seen_from(scene, tree, source);
            (0..3).all(|axis| corner[axis] + edge > 0.0 && corner[axis] < reach(scene, axis))
        })
    }

    fn bounds(&self, scene: &Scene, tree: &Tree) -> ([f64; 3], f64) {
        let (lower, edge) = scene.bounds(tree.leaves()[self.leaf]);
        let corner = from_fn(|axis| {
            let size = scene.size[axis];
            let lower = if self.mirrored[axis] {
                size - lower[axis] - edge
            } else {
                lower[axis]
            };
            if self.wrapped[axis] {
                lower + size
            } else {
                lower
            }
        });
        (corner, edge)
    }

    /// The visits behind the exit along `axis`, by port.
    fn downstream(self, tree: &Tree, axis: usize) -> Vec<(usize, Visit)> {
        let (face, block) = (self.exit(axis), tree.leaves()[self.leaf]);
        let last = tree.domain().blocks_at(block.level)[axis] - 1;
        let mut wrapped = self.wrapped;
        if block.coords[axis] == last * face.side as u32 {
            if wrapped[axis] {
                return Vec::new();
            }
            wrapped[axis] = true;
        }
        let neighbour = tree.neighbour(self.leaf, face);
        let visits = neighbour.leaves().iter().map(|&leaf| Visit {
            leaf,
            wrapped,
            ..self
        });
        (4 * axis..).zip(visits).collect()
    }
}

/// How far rays go along `axis`, in coarsest cells.
pub(super) fn reach(scene: &Scene, axis: usize) -> f64 {
    if scene.domain.periodic()[axis] {
        0.5 * scene.size[axis]
    } else {
        f64::INFINITY
    }
}
