//! The linked tree of blocks: construction and lookup.

use std::ops::Range;

use crate::domain::MOST_LEAVES;
use crate::neighbours::Links;
use crate::{BlockId, Domain, MeshError};

/// A link that leads nowhere.
pub(crate) const NONE: u32 = u32::MAX;

/// A leaf or a parent. Its links are indices into [`Tree::blocks`].
#[derive(Clone, Debug)]
pub struct Block {
    id: BlockId,
    parent: u32,
    pub(crate) children: [u32; 8],
    leaves: Range<u32>,
}

impl Block {
    pub fn id(&self) -> BlockId {
        self.id
    }

    pub fn parent(&self) -> Option<usize> {
        (self.parent != NONE).then_some(self.parent as usize)
    }

    /// The children, x fastest; none for a leaf.
    pub fn children(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        let present = self.children.iter().take_while(|&&child| child != NONE);
        present.map(|&child| child as usize)
    }

    /// The child with this [`BlockId::child_index`]; `None` for a leaf.
    pub fn child(&self, index: usize) -> Option<usize> {
        (self.children[index] != NONE).then_some(self.children[index] as usize)
    }

    pub fn is_leaf(&self) -> bool {
        self.children[0] == NONE
    }

    /// The block's number among the leaves, if it is one.
    pub fn leaf(&self) -> Option<usize> {
        self.is_leaf().then_some(self.leaves.start as usize)
    }

    /// The leaves that cover this block.
    pub fn leaves(&self) -> Range<usize> {
        self.leaves.start as usize..self.leaves.end as usize
    }
}

/// A tree of blocks in which leaves that touch, even at a corner or through a periodic side, differ
/// by one level at most.
#[derive(Clone, Debug)]
pub struct Tree {
    domain: Domain,
    leaves: Vec<BlockId>,
    blocks: Vec<Block>,
    leaf_blocks: Vec<u32>,
    /// The root blocks as a grid, x fastest.
    root_grid: Vec<u32>,
    finest_level: u8,
    pub(crate) links: Links,
}

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        self.domain == other.domain && self.leaves == other.leaves
    }
}

impl Tree {
    /// The tree with all its leaves on `level`.
    pub fn uniform(domain: Domain, level: u8) -> Result<Self, MeshError> {
        if level > domain.deepest_level() {
            return Err(MeshError::TooManyBlocks);
        }
        let [nx, ny, nz] = domain.blocks_at(level);
        if u128::from(nx) * u128::from(ny) * u128::from(nz) > MOST_LEAVES {
            return Err(MeshError::TooManyBlocks);
        }
        let mut leaves: Vec<_> = (0..nx * ny * nz)
            .map(|index| BlockId {
                level,
                coords: [index % nx, index / nx % ny, index / nx / ny],
            })
            .collect();
        leaves.sort_by_cached_key(|leaf| leaf.morton_key(level));
        Self::from_leaves(domain, leaves)
    }

    /// The tree with these leaves, which must cover the domain in Morton order and be balanced.
    pub fn from_leaves(domain: Domain, leaves: Vec<BlockId>) -> Result<Self, MeshError> {
        if leaves.len() as u128 > MOST_LEAVES {
            return Err(MeshError::TooManyBlocks);
        }
        if let Some(&leaf) = leaves.iter().find(|&&leaf| !domain.holds(leaf)) {
            return Err(MeshError::Outside(leaf));
        }
        Self::assemble(domain, leaves)
    }

    /// As [`Self::from_leaves`], for leaves known to lie in the domain.
    pub(crate) fn assemble(domain: Domain, leaves: Vec<BlockId>) -> Result<Self, MeshError> {
        let count = leaves.len();
        let roots = domain.root_blocks().iter().product::<u32>() as usize;
        if count < roots {
            return Err(MeshError::NotATiling { leaf: count });
        }
        let mut tree = Self {
            domain,
            blocks: Vec::with_capacity(count + count / ((1 << domain.dimension()) - 1)),
            leaf_blocks: Vec::with_capacity(count),
            root_grid: vec![NONE; roots],
            finest_level: leaves.iter().map(|leaf| leaf.level).max().unwrap_or(0),
            links: Links::default(),
            leaves,
        };
        let mut previous_key = None;
        while let Some(next) = tree.leaves.get(tree.leaf_blocks.len()) {
            let root = next.ancestor(0);
            let key = Some(root.morton_key(0));
            if key <= previous_key {
                let leaf = tree.leaf_blocks.len();
                return Err(MeshError::NotATiling { leaf });
            }
            previous_key = key;
            let place = tree.place_in_root_grid(root);
            tree.root_grid[place] = tree.grow(root, NONE)?;
        }
        if tree.root_grid.contains(&NONE) {
            return Err(MeshError::NotATiling { leaf: count });
        }
        tree.link()?;
        Ok(tree)
    }

    /// Appends the block `id` and its descendants, using up the leaves that cover it.
    fn grow(&mut self, id: BlockId, parent: u32) -> Result<u32, MeshError> {
        let first = self.leaf_blocks.len();
        let next = self
            .leaves
            .get(first)
            .copied()
            .filter(|&leaf| id.contains(leaf));
        let next = next.ok_or(MeshError::NotATiling { leaf: first })?;
        let index = self.blocks.len();
        self.blocks.push(Block {
            id,
            parent,
            children: [NONE; 8],
            leaves: first as u32..first as u32,
        });
        if next.level == id.level {
            self.leaf_blocks.push(index as u32);
        } else {
            for (place, child) in id.children(self.domain.dimension()).enumerate() {
                self.blocks[index].children[place] = self.grow(child, index as u32)?;
            }
        }
        self.blocks[index].leaves.end = self.leaf_blocks.len() as u32;
        Ok(index as u32)
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The leaves in Morton order. A leaf's number is its index here.
    pub fn leaves(&self) -> &[BlockId] {
        &self.leaves
    }

    pub fn leaf_count(&self) -> usize {
        self.leaves.len()
    }

    pub fn finest_level(&self) -> u8 {
        self.finest_level
    }

    /// Leaves and parents in the order of a FLASH file: Morton order, parents before children.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// A leaf's index in [`Self::blocks`].
    pub fn block_of_leaf(&self, leaf: usize) -> usize {
        self.leaf_blocks[leaf] as usize
    }

    /// The index in [`Self::blocks`] of the block `id` or, if the tree is coarser there, of the leaf
    /// that contains it. `None` outside the domain.
    pub fn covering_block(&self, id: BlockId) -> Option<usize> {
        if !self.domain.holds(id) {
            return None;
        }
        let mut block = self.root_block(id.ancestor(0));
        for level in 1..=id.level {
            match self.blocks[block].child(id.ancestor(level).child_index()) {
                Some(child) => block = child,
                None => break,
            }
        }
        Some(block)
    }

    /// The index in [`Self::blocks`] of the leaf or parent `id`.
    pub fn find_block(&self, id: BlockId) -> Option<usize> {
        self.covering_block(id)
            .filter(|&block| self.blocks[block].id == id)
    }

    /// The number of the leaf `id`.
    pub fn find_leaf(&self, id: BlockId) -> Option<usize> {
        self.blocks[self.find_block(id)?].leaf()
    }

    /// The leaf that holds `point`, whose entries for unused axes are ignored. A point between two
    /// leaves belongs to the upper one, up to round-off; the box includes all its sides.
    pub fn leaf_at(&self, point: [f64; 3]) -> Option<usize> {
        let (domain, level) = (&self.domain, self.finest_level);
        let (blocks, width) = (domain.blocks_at(level), domain.block_width(level));
        let mut coords = [0; 3];
        for axis in 0..domain.dimension() {
            let (lower, upper) = (domain.lower()[axis], domain.upper()[axis]);
            if !(lower..=upper).contains(&point[axis]) {
                return None;
            }
            coords[axis] = (((point[axis] - lower) / width[axis]) as u32).min(blocks[axis] - 1);
        }
        self.blocks[self.covering_block(BlockId { level, coords })?].leaf()
    }

    pub(crate) fn root_block(&self, root: BlockId) -> usize {
        self.root_grid[self.place_in_root_grid(root)] as usize
    }

    fn place_in_root_grid(&self, root: BlockId) -> usize {
        let ([x, y, z], [nx, ny, _]) = (root.coords, self.domain.root_blocks());
        (x + nx * (y + ny * z)) as usize
    }
}
