//! Which blocks touch which.
//!
//! A tree is balanced exactly when every parent has a block of its own level on all sides. Those
//! are stored, and the neighbours of its children follow from them in constant time.

use crate::tree::NONE;
use crate::{Face, MeshError, Tree};

/// What lies across a face of a leaf, by leaf number. Through a periodic side, it may be the leaf
/// itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Neighbour<'a> {
    /// A side of the box that is not periodic.
    Boundary,
    Same(usize),
    /// A leaf one level coarser. [`crate::BlockId::child_index`] of the finer leaf tells which part
    /// of the coarse face they share.
    Coarser(usize),
    /// The 2^(D-1) leaves one level finer; the lower of the other axes varies fastest.
    Finer(&'a [usize]),
}

impl Neighbour<'_> {
    /// The leaves across the face, whatever their level.
    pub fn leaves(&self) -> &[usize] {
        match self {
            Self::Boundary => &[],
            Self::Same(leaf) | Self::Coarser(leaf) => std::slice::from_ref(leaf),
            Self::Finer(leaves) => leaves,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Across {
    Boundary,
    Same(u32),
    Coarser(u32),
    /// The start of a run in [`Links::finer`].
    Finer(u32),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Links {
    /// For each block, its row in `around` if it is a parent.
    rows: Vec<u32>,
    /// The 3 x 3 x 3 blocks of a parent's level around it, x fastest.
    around: Vec<[u32; 27]>,
    faces: Vec<[Across; 6]>,
    finer: Vec<usize>,
}

impl Tree {
    pub fn neighbour(&self, leaf: usize, face: Face) -> Neighbour<'_> {
        match self.links.faces[leaf][face.index()] {
            Across::Boundary => Neighbour::Boundary,
            Across::Same(other) => Neighbour::Same(other as usize),
            Across::Coarser(other) => Neighbour::Coarser(other as usize),
            Across::Finer(start) => {
                let count = 1 << (self.domain().dimension() - 1);
                Neighbour::Finer(&self.links.finer[start as usize..][..count])
            }
        }
    }

    /// The other leaves that share a face, an edge or a corner with `leaf`, in ascending order.
    pub fn touching(&self, leaf: usize) -> Vec<usize> {
        let mut leaves = Vec::new();
        self.for_each_touching(leaf, |other| leaves.push(other));
        leaves.sort_unstable();
        leaves.dedup();
        leaves.retain(|&other| other != leaf);
        leaves
    }

    /// The block of the same level across `face`. Both are indices into [`Self::blocks`].
    pub fn same_level_neighbour(&self, block: usize, face: Face) -> Option<usize> {
        let level = |block: usize| self.blocks()[block].id().level;
        self.adjacent_block(block, face.offset())
            .filter(|&other| level(other) == level(block))
    }

    /// The block of the same level at `offset` (each entry -1, 0 or 1) or, where there is none, the
    /// coarser leaf there. `None` outside the box. Both are indices into [`Self::blocks`].
    #[inline]
    pub fn adjacent_block(&self, block: usize, offset: [i32; 3]) -> Option<usize> {
        let block = &self.blocks()[block];
        let Some(parent) = block.parent() else {
            return self.covering_block(self.domain().shifted(block.id(), offset)?);
        };
        let (mut place, mut child) = (0, 0);
        for axis in (0..3).rev() {
            // Counted in blocks of this level from the corner of the parent's surroundings.
            let position = (2 + (block.id().coords[axis] & 1) as i32 + offset[axis]) as usize;
            place = 3 * place + position / 2;
            child = 2 * child + position % 2;
        }
        let uncle = self.links.around[self.links.rows[parent] as usize][place] as usize;
        Some(self.blocks().get(uncle)?.child(child).unwrap_or(uncle))
    }

    /// As [`Self::touching`] without allocating: in any order, with repeats, and with `leaf` itself.
    pub fn for_each_touching(&self, leaf: usize, mut visit: impl FnMut(usize)) {
        let block = self.block_of_leaf(leaf);
        for (_, offset) in offsets(self.domain().dimension()) {
            let Some(other) = self.adjacent_block(block, offset) else {
                continue;
            };
            match self.blocks()[other].leaf() {
                Some(other) => visit(other),
                None => self.facing_children(other, offset).for_each(&mut visit),
            }
        }
    }

    /// The leaf numbers of those children of `parent` that touch the leaf which sees it at `offset`.
    fn facing_children(&self, parent: usize, offset: [i32; 3]) -> impl Iterator<Item = usize> {
        let bits = |wanted: fn(i32) -> bool| -> usize {
            (0..3)
                .map(|axis| usize::from(wanted(offset[axis])) << axis)
                .sum()
        };
        let (crossed, upper) = (bits(|step| step != 0), bits(|step| step < 0));
        (self.blocks()[parent].children().enumerate())
            .filter(move |(index, _)| index & crossed == upper)
            .map(|(_, child)| self.blocks()[child].leaves().start)
    }

    /// Fills in the links of a newly grown tree, and so checks its balance.
    pub(crate) fn link(&mut self) -> Result<(), MeshError> {
        self.link_parents()?;
        self.link_faces();
        Ok(())
    }

    fn link_parents(&mut self) -> Result<(), MeshError> {
        self.links.rows = vec![NONE; self.blocks().len()];
        self.links.around = Vec::with_capacity(self.blocks().len() - self.leaf_count());
        for block in 0..self.blocks().len() {
            if self.blocks()[block].is_leaf() {
                continue;
            }
            let id = self.blocks()[block].id();
            let mut around = [NONE; 27];
            for (place, offset) in offsets(self.domain().dimension()) {
                if let Some(other) = self.adjacent_block(block, offset) {
                    if self.blocks()[other].id().level != id.level {
                        return Err(MeshError::Unbalanced(id));
                    }
                    around[place] = other as u32;
                }
            }
            self.links.rows[block] = self.links.around.len() as u32;
            self.links.around.push(around);
        }
        Ok(())
    }

    fn link_faces(&mut self) {
        let mut faces = vec![[Across::Boundary; 6]; self.leaf_count()];
        let mut finer = Vec::new();
        for (leaf, id) in self.leaves().iter().enumerate() {
            for face in Face::all(self.domain().dimension()) {
                let Some(index) = self.adjacent_block(self.block_of_leaf(leaf), face.offset())
                else {
                    continue;
                };
                let other = &self.blocks()[index];
                faces[leaf][face.index()] = match other.leaf() {
                    Some(same) if other.id().level == id.level => Across::Same(same as u32),
                    Some(coarser) => Across::Coarser(coarser as u32),
                    None => {
                        let start = finer.len();
                        finer.extend(self.facing_children(index, face.offset()));
                        Across::Finer(start as u32)
                    }
                };
            }
        }
        (self.links.faces, self.links.finer) = (faces, finer);
    }
}

/// The 3^D steps to a block's surroundings and itself, each with its place in a 3 x 3 x 3 array.
fn offsets(dimension: usize) -> impl Iterator<Item = (usize, [i32; 3])> {
    const STEPS: [[i32; 3]; 27] = {
        let mut steps = [[0; 3]; 27];
        let mut place = 0;
        while place < 27 {
            steps[place as usize] = [place % 3 - 1, place / 3 % 3 - 1, place / 9 - 1];
            place += 1;
        }
        steps
    };
    let reach = 3_usize.pow(dimension as u32) / 2;
    (13 - reach..=13 + reach).map(|place| (place, STEPS[place]))
}
