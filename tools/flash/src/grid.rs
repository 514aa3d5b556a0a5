//! The geometry of a block tree.

/// The domain and its root blocks. Unused axes have one cell and one block, from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// 1, 2 or 3.
    pub dimensions: usize,
    /// Cells of one block along x, y and z.
    pub block_cells: [usize; 3],
    /// Root blocks along x, y and z.
    pub root_blocks: [usize; 3],
    /// The domain's lower corner.
    pub lower: [f64; 3],
    /// The domain's upper corner.
    pub upper: [f64; 3],
}

/// Where a block sits in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    /// 0 for a root block.
    pub level: u32,
    /// The position among all possible blocks of this level, counted from the lower corner.
    pub index: [u64; 3],
}

/// One block of a file, leaf or parent.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// Its level and position.
    pub place: Place,
    /// Its lower corner.
    pub lower: [f64; 3],
    /// Its upper corner.
    pub upper: [f64; 3],
    /// Whether it has no children.
    pub is_leaf: bool,
}

impl Grid {
    /// The number of cells in one block.
    pub fn cells_per_block(&self) -> usize {
        self.block_cells.iter().product()
    }

    /// How many blocks of `level` span the domain along `axis`.
    pub fn blocks_along(&self, axis: usize, level: u32) -> u64 {
        let shift = if axis < self.dimensions { level } else { 0 };
        (self.root_blocks[axis] as u64) << shift
    }

    /// The centre of a cell, given its offset in the block's array.
    pub fn cell_centre(&self, block: &Block, cell: usize) -> [f64; 3] {
        let position = self.cell_position(cell);
        std::array::from_fn(|axis| {
            let fraction = (position[axis] as f64 + 0.5) / self.block_cells[axis] as f64;
            block.lower[axis] + fraction * (block.upper[axis] - block.lower[axis])
        })
    }

    /// The x, y and z indices of a cell, given its offset in a block's array.
    pub fn cell_position(&self, cell: usize) -> [usize; 3] {
        let [nx, ny, _] = self.block_cells;
        [cell % nx, cell / nx % ny, cell / (nx * ny)]
    }

    pub(crate) fn block(&self, place: Place, is_leaf: bool) -> Block {
        let corner = |offset: u64| {
            std::array::from_fn(|axis| {
                let count = self.blocks_along(axis, place.level);
                let fraction = (place.index[axis] + offset) as f64 / count as f64;
                if fraction == 1.0 {
                    self.upper[axis]
                } else {
                    self.lower[axis] + fraction * (self.upper[axis] - self.lower[axis])
                }
            })
        };
        Block {
            place,
            lower: corner(0),
            upper: corner(1),
            is_leaf,
        }
    }
}

impl Place {
    /// The block of a level no finer than its own that contains this one.
    pub fn ancestor(self, level: u32) -> Self {
        Self {
            level,
            index: self.index.map(|index| index >> (self.level - level)),
        }
    }

    pub(crate) fn parent(self) -> Option<Self> {
        Some(self.ancestor(self.level.checked_sub(1)?))
    }

    /// Which child of its parent this is, with x in the lowest bit.
    pub(crate) fn child_number(self) -> usize {
        (0..3)
            .map(|axis| (self.index[axis] as usize & 1) << axis)
            .sum()
    }

    pub(crate) fn child(self, number: usize) -> Self {
        Self {
            level: self.level + 1,
            index: std::array::from_fn(|axis| 2 * self.index[axis] + (number as u64 >> axis & 1)),
        }
    }
}
