//! The box, its grid of root blocks, and the geometry of blocks in it.

use crate::{BlockId, Face, MeshError};

/// Leaves room in a `u32` for the parents, and for one refinement of every leaf.
pub(crate) const MOST_LEAVES: u128 = 1 << 27;

/// A box divided into root blocks.
///
/// Per-axis values always come in threes. An unused axis runs from 0 to 1 and is one cell thick on
/// every level, so that volumes are lengths in 1D and areas in 2D.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Domain {
    dimension: usize,
    lower: [f64; 3],
    upper: [f64; 3],
    root_blocks: [u32; 3],
    block_side: usize,
    periodic: [bool; 3],
}

impl Domain {
    /// The slices have one entry per axis; `block_side` is the number of cells along a block.
    pub fn new(
        lower: &[f64],
        upper: &[f64],
        root_blocks: &[u32],
        block_side: usize,
        periodic: &[bool],
    ) -> Result<Self, MeshError> {
        let dimension = lower.len();
        let lengths = [upper.len(), root_blocks.len(), periodic.len()];
        if !(1..=3).contains(&dimension) || lengths != [dimension; 3] {
            return Err(MeshError::Axes);
        }
        if ![8, 16, 32].contains(&block_side) {
            return Err(MeshError::BlockSide(block_side));
        }
        for axis in 0..dimension {
            let (lower, upper) = (lower[axis], upper[axis]);
            if !((upper - lower).is_finite() && upper > lower) {
                return Err(MeshError::Extent { axis, lower, upper });
            }
            if root_blocks[axis] == 0 {
                return Err(MeshError::NoBlocks { axis });
            }
        }
        if root_blocks.iter().map(|&n| u128::from(n)).product::<u128>() > MOST_LEAVES {
            return Err(MeshError::TooManyBlocks);
        }
        Ok(Self {
            dimension,
            lower: padded(lower, 0.0),
            upper: padded(upper, 1.0),
            root_blocks: padded(root_blocks, 1),
            block_side,
            periodic: padded(periodic, false),
        })
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn lower(&self) -> [f64; 3] {
        self.lower
    }

    pub fn upper(&self) -> [f64; 3] {
        self.upper
    }

    /// The lengths of the box.
    pub fn extent(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.upper[axis] - self.lower[axis])
    }

    pub fn root_blocks(&self) -> [u32; 3] {
        self.root_blocks
    }

    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// Cells along one side of a block.
    pub fn block_side(&self) -> usize {
        self.block_side
    }

    /// Cells along each axis of a block.
    pub fn block_shape(&self) -> [usize; 3] {
        padded(&[self.block_side; 3][..self.dimension], 1)
    }

    pub fn cells_per_block(&self) -> usize {
        self.block_side.pow(self.dimension as u32)
    }

    /// The deepest level whose block coordinates fit an `i32`.
    pub fn deepest_level(&self) -> u8 {
        let [x, y, z] = self.root_blocks;
        x.max(y).max(z).leading_zeros() as u8 - 1
    }

    /// Blocks along each axis if the whole box were at `level`.
    pub fn blocks_at(&self, level: u8) -> [u32; 3] {
        [0, 1, 2].map(|axis| {
            if axis < self.dimension {
                self.root_blocks[axis] << level
            } else {
                1
            }
        })
    }

    pub fn block_width(&self, level: u8) -> [f64; 3] {
        let (extent, blocks) = (self.extent(), self.blocks_at(level));
        [0, 1, 2].map(|axis| extent[axis] / f64::from(blocks[axis]))
    }

    pub fn cell_width(&self, level: u8) -> [f64; 3] {
        let (width, shape) = (self.block_width(level), self.block_shape());
        [0, 1, 2].map(|axis| width[axis] / shape[axis] as f64)
    }

    pub fn cell_volume(&self, level: u8) -> f64 {
        self.cell_width(level).iter().product()
    }

    /// The block's lower corner. Blocks that share a plane get the same bits for it, on any level.
    pub fn corner(&self, block: BlockId) -> [f64; 3] {
        self.grid_point(block.level, block.coords)
    }

    pub fn upper_corner(&self, block: BlockId) -> [f64; 3] {
        self.grid_point(block.level, block.coords.map(|coord| coord + 1))
    }

    /// The centre of the cell with index `cell` along each axis of `block`.
    pub fn cell_centre(&self, block: BlockId, cell: [usize; 3]) -> [f64; 3] {
        let (corner, width) = (self.corner(block), self.cell_width(block.level));
        [0, 1, 2].map(|axis| corner[axis] + (cell[axis] as f64 + 0.5) * width[axis])
    }

    /// The place `offset` blocks away on the same level, wrapped along periodic axes; `None` if it
    /// is outside the box.
    pub fn shifted(&self, block: BlockId, offset: [i32; 3]) -> Option<BlockId> {
        let blocks = self.blocks_at(block.level);
        let mut shifted = block;
        for axis in 0..3 {
            let count = i64::from(blocks[axis]);
            let mut coord = i64::from(block.coords[axis]) + i64::from(offset[axis]);
            if !(0..count).contains(&coord) {
                coord = self.periodic[axis].then(|| coord.rem_euclid(count))?;
            }
            shifted.coords[axis] = coord as u32;
        }
        Some(shifted)
    }

    /// Whether `face` lies on a side of the box that is not periodic.
    pub fn is_boundary(&self, block: BlockId, face: Face) -> bool {
        self.shifted(block, face.offset()).is_none()
    }

    pub(crate) fn holds(&self, block: BlockId) -> bool {
        block.level <= self.deepest_level()
            && (0..3).all(|axis| block.coords[axis] < self.blocks_at(block.level)[axis])
    }

    fn grid_point(&self, level: u8, coords: [u32; 3]) -> [f64; 3] {
        let (extent, blocks) = (self.extent(), self.blocks_at(level));
        [0, 1, 2].map(|axis| {
            if coords[axis] == blocks[axis] {
                self.upper[axis]
            } else {
                self.lower[axis]
                    + extent[axis] * (f64::from(coords[axis]) / f64::from(blocks[axis]))
            }
        })
    }
}

fn padded<T: Copy>(values: &[T], unused: T) -> [T; 3] {
    [0, 1, 2].map(|axis| values.get(axis).copied().unwrap_or(unused))
}
