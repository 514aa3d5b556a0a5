//! Names for blocks and their faces.

use std::fmt;

/// A block's place in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId {
    /// 0 for a root block.
    pub level: u8,
    /// Position in the grid of all blocks of this level; 0 on unused axes.
    pub coords: [u32; 3],
}

impl BlockId {
    /// `None` for a root block.
    pub fn parent(self) -> Option<Self> {
        Some(self.ancestor(self.level.checked_sub(1)?))
    }

    /// The block of `level`, at most this block's own, that contains this one.
    pub fn ancestor(self, level: u8) -> Self {
        let coords = self.coords.map(|coord| coord >> (self.level - level));
        Self { level, coords }
    }

    /// Bit `axis` of `index` chooses the lower or upper half along that axis.
    pub fn child(self, index: usize) -> Self {
        Self {
            level: self.level + 1,
            coords: [0, 1, 2].map(|axis| 2 * self.coords[axis] + (index as u32 >> axis & 1)),
        }
    }

    /// The 2^`dimension` children, x fastest.
    pub fn children(self, dimension: usize) -> impl ExactSizeIterator<Item = Self> {
        (0..1 << dimension).map(move |index| self.child(index))
    }

    /// Which child of its parent this block is.
    pub fn child_index(self) -> usize {
        let [x, y, z] = self.coords.map(|coord| coord as usize & 1);
        x | y << 1 | z << 2
    }

    /// The block's place along the Morton curve, for comparing blocks no finer than `finest`: the
    /// bits of its lower corner on that level, interleaved with x lowest.
    pub fn morton_key(self, finest: u8) -> u128 {
        let [x, y, z] = self.coords.map(|coord| coord << (finest - self.level));
        (0..u32::BITS - (x | y | z).leading_zeros())
            .map(|bit| {
                u128::from(x >> bit & 1 | (y >> bit & 1) << 1 | (z >> bit & 1) << 2) << (3 * bit)
            })
            .sum()
    }

    /// Whether `other` is this block or one of its descendants.
    pub fn contains(self, other: Self) -> bool {
        other.level >= self.level && other.ancestor(self.level) == self
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "block {:?} of level {}", self.coords, self.level)
    }
}

/// One of a block's faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Face {
    /// 0, 1 or 2.
    pub axis: usize,
    /// 0 for the lower face, 1 for the upper.
    pub side: usize,
}

impl Face {
    pub const fn new(axis: usize, side: usize) -> Self {
        Self { axis, side }
    }

    pub const fn from_index(index: usize) -> Self {
        Self::new(index / 2, index % 2)
    }

    /// The faces of a block, in order of index: -x, +x, -y, +y, -z, +z.
    pub fn all(dimension: usize) -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..2 * dimension).map(Self::from_index)
    }

    pub const fn index(self) -> usize {
        2 * self.axis + self.side
    }

    /// The same face as the neighbour sees it.
    pub const fn opposite(self) -> Self {
        Self::new(self.axis, 1 - self.side)
    }

    /// The step, in blocks, that crosses this face.
    pub fn offset(self) -> [i32; 3] {
        let mut offset = [0; 3];
        offset[self.axis] = 2 * self.side as i32 - 1;
        offset
    }
}
