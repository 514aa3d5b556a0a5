//! The sources placed on the mesh.
//!
//! Positions are counted in cells of the coarsest level from the domain's lower corner. Every cell
//! face is then an exact number, and so is a source that is meant to lie on one.

use std::array::from_fn;

use fluxweave_mesh::{BlockId, Domain};

use crate::{Gas, Settings, Source};

/// Sources are rounded to this many places per coarsest cell.
const PLACES_PER_CELL: f64 = (1_u64 << 32) as f64;

pub(crate) struct Scene {
    pub domain: Domain,
    pub gas: Gas,
    /// With positions in coarsest cells.
    pub sources: Vec<Source>,
    /// The domain's size in coarsest cells.
    pub size: [f64; 3],
    /// A coarsest cell's size in cm.
    pub unit: [f64; 3],
}

impl Scene {
    pub fn new(domain: Domain, settings: &Settings) -> Self {
        let size = domain
            .root_blocks()
            .map(|blocks| f64::from(blocks) * domain.block_side() as f64);
        let place = |source: &Source| Source {
            position: from_fn(|axis| {
                let along = (source.position[axis] - domain.lower()[axis]) / domain.extent()[axis];
                (along * size[axis] * PLACES_PER_CELL).round() / PLACES_PER_CELL
            }),
            rate: source.rate,
        };
        let sources = settings.sources.iter().map(place).collect();
        Self {
            domain,
            gas: settings.gas,
            sources,
            size,
            unit: domain.cell_width(0),
        }
    }

    /// A block's lower corner and its edge.
    pub fn bounds(&self, block: BlockId) -> ([f64; 3], f64) {
        let edge = self.domain.block_side() as f64 / f64::from(1_u32 << block.level);
        (block.coords.map(|coord| f64::from(coord) * edge), edge)
    }

    /// The centres of a block's cells, x fastest.
    pub fn centres(&self, block: BlockId) -> impl Iterator<Item = [f64; 3]> + use<> {
        let side = self.domain.block_side();
        let (lower, edge) = self.bounds(block);
        let (width, bits) = (edge / side as f64, side.ilog2() as usize);
        (0..side.pow(3)).map(move |cell| {
            from_fn(|axis| {
                lower[axis] + ((cell >> (axis * bits) & (side - 1)) as f64 + 0.5) * width
            })
        })
    }

    /// The way from one point to the nearest periodic image of another, in cm.
    #[inline]
    pub fn separation(&self, from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| {
            let mut cells = to[axis] - from[axis];
            if self.domain.periodic()[axis] && cells.abs() > 0.5 * self.size[axis] {
                cells -= self.size[axis].copysign(cells);
            }
            cells * self.unit[axis]
        })
    }

    /// Photons per second that enter the domain.
    pub fn emitted(&self) -> f64 {
        self.sources
            .iter()
            .map(|source| source.rate * self.visible_sky(source))
            .sum()
    }

    /// The part of the sources' photons that enters the domain: 1/8 from a corner.
    pub fn emitted_share(&self) -> f64 {
        self.emitted() / self.sources.iter().map(|source| source.rate).sum::<f64>()
    }

    fn visible_sky(&self, source: &Source) -> f64 {
        let on_wall = |&axis: &usize| {
            !self.domain.periodic()[axis] && [0.0, self.size[axis]].contains(&source.position[axis])
        };
        (0..3).filter(on_wall).map(|_| 0.5).product()
    }
}

#[inline]
pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The mean of 1/r² over a cube of edge `width`, closely, from the distance of its centre.
#[inline]
pub(crate) fn dilution(distance_squared: f64, width: f64) -> f64 {
    1.0 / (distance_squared + 0.125 * width * width)
}

pub(crate) fn longest(widths: [f64; 3]) -> f64 {
    widths[0].max(widths[1]).max(widths[2])
}
