//! Which blocks touch which.
//!
//! A tree is balanced exactly when every parent has a block of its own level on all sides. Those
//! are stored, and the neighbours of its children follow from them in constant time.

use std::ops::Range;

use crate::tree::NONE;
use crate::{BlockId, Face, MeshError, Tree};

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
        self.surroundings(block)(place_of(offset))
    }

    /// [`Self::adjacent_block`] as a function of the place in a 3 x 3 x 3 array.
    #[inline(always)]
    fn surroundings(&self, block: usize) -> impl Fn(usize) -> Option<usize> {
        let (blocks, id) = (self.blocks(), self.blocks()[block].id());
        let uncles = (blocks[block].parent())
            .map(|parent| &self.links.around[self.links.rows[parent] as usize]);
        let routes = &ROUTES[id.child_index()];
        #[inline(always)]
        move |place| {
            let Some(uncles) = uncles else {
                return self.beside_root(id, place);
            };
            let (uncle, child) = routes[place];
            let uncle = uncles[usize::from(uncle)] as usize;
            Some(blocks.get(uncle)?.child(child.into()).unwrap_or(uncle))
        }
    }

    #[inline(never)]
    fn beside_root(&self, root: BlockId, place: usize) -> Option<usize> {
        Some(self.root_block(self.domain().shifted(root, offset_to(place))?))
    }

    /// As [`Self::touching`] without allocating: in any order, with repeats, and with `leaf` itself.
    pub fn for_each_touching(&self, leaf: usize, mut visit: impl FnMut(usize)) {
        let adjacent = self.surroundings(self.block_of_leaf(leaf));
        for place in places(self.domain().dimension()) {
            let Some(other) = adjacent(place) else {
                continue;
            };
            match self.blocks()[other].leaf() {
                Some(other) => visit(other),
                None => self.facing_children(other, place).for_each(&mut visit),
            }
        }
    }

    /// The leaf numbers of those children of `parent` that touch the leaf which sees it at `place`.
    fn facing_children(&self, parent: usize, place: usize) -> impl Iterator<Item = usize> {
        let offset = offset_to(place);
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
            if !self.blocks()[block].is_leaf() {
                let around = self.around_parent(block)?;
                self.links.rows[block] = self.links.around.len() as u32;
                self.links.around.push(around);
            }
        }
        Ok(())
    }

    fn around_parent(&self, parent: usize) -> Result<[u32; 27], MeshError> {
        let (id, adjacent) = (self.blocks()[parent].id(), self.surroundings(parent));
        let mut around = [NONE; 27];
        for place in places(self.domain().dimension()) {
            if let Some(other) = adjacent(place) {
                if self.blocks()[other].id().level != id.level {
                    return Err(MeshError::Unbalanced(id));
                }
                around[place] = other as u32;
            }
        }
        Ok(around)
    }

    fn link_faces(&mut self) {
        let mut faces = vec![[Across::Boundary; 6]; self.leaf_count()];
        let mut finer = Vec::new();
        let places: Vec<_> = Face::all(self.domain().dimension())
            .map(|face| place_of(face.offset()))
            .collect();
        for (leaf, (id, faces)) in self.leaves().iter().zip(&mut faces).enumerate() {
            let adjacent = self.surroundings(self.block_of_leaf(leaf));
            for (across, &place) in faces.iter_mut().zip(&places) {
                let Some(index) = adjacent(place) else {
                    continue;
                };
                let other = &self.blocks()[index];
                *across = match other.leaf() {
                    Some(same) if other.id().level == id.level => Across::Same(same as u32),
                    Some(coarser) => Across::Coarser(coarser as u32),
                    None => {
                        let start = finer.len();
                        finer.extend(self.facing_children(index, place));
                        Across::Finer(start as u32)
                    }
                };
            }
        }
        (self.links.faces, self.links.finer) = (faces, finer);
    }
}

/// The 3^D places, in a 3 x 3 x 3 array, of a block's surroundings and itself.
fn places(dimension: usize) -> Range<usize> {
    let reach = 3_usize.pow(dimension as u32) / 2;
    13 - reach..14 + reach
}

#[inline]
const fn place_of([x, y, z]: [i32; 3]) -> usize {
    (13 + x + 3 * y + 9 * z) as usize
}

const fn offset_to(place: usize) -> [i32; 3] {
    let place = place as i32;
    [place % 3 - 1, place / 3 % 3 - 1, place / 9 - 1]
}

/// For each child and each place around it: the place around its parent, and the child there.
const ROUTES: [[(u8, u8); 27]; 8] = {
    let (mut routes, mut index) = ([[(0, 0); 27]; 8], 0);
    while index < 8 * 27 {
        let (child, [x, y, z]) = ((index / 27) as i32, offset_to(index % 27));
        let [x, y, z] = [x + (child & 1), y + (child >> 1 & 1), z + (child >> 2)];
        let uncle = place_of([x >> 1, y >> 1, z >> 1]);
        routes[index / 27][index % 27] = (uncle as u8, (x & 1 | (y & 1) << 1 | (z & 1) << 2) as u8);
        index += 1;
    }
    routes
};
