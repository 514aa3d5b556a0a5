//! The mesh as both solvers see it: patches of 8³ cells, handled in groups.
//!
//! Larger blocks are cut into patches by refining the tree, so one code path serves all sizes.

use std::ops::Range;

use fluxweave_mesh::{Partition, Tree, Wish};

use crate::{Field, per_axis};

/// Cells along a patch.
pub(crate) const SIDE: usize = 8;
/// Patches that one task handles, unless a single leaf has more.
pub(crate) const GROUP: usize = 8;

/// A value for each cell of a patch, x fastest.
pub(crate) type Cells = [f64; SIDE * SIDE * SIDE];

/// How items, of which each leaf has the same number, fall to ranks and to this rank's tasks.
#[derive(Clone)]
pub(crate) struct Shares {
    partition: Partition,
    pub rank: usize,
    items_per_leaf: usize,
    leaves_per_group: usize,
}

impl Shares {
    /// The same groups, with the leaves themselves as items.
    pub fn by_leaf(&self) -> Self {
        Self {
            items_per_leaf: 1,
            ..self.clone()
        }
    }

    pub fn item_count(&self) -> usize {
        self.partition.leaf_count() * self.items_per_leaf
    }

    /// The other ranks that have leaves, if this one has any.
    pub fn peers(&self) -> impl Iterator<Item = usize> {
        let busy = |rank| !self.partition.range(rank).is_empty();
        (0..self.partition.ranks())
            .filter(move |&peer| peer != self.rank && busy(peer) && busy(self.rank))
    }

    pub fn items_of(&self, rank: usize) -> Range<usize> {
        let leaves = self.partition.range(rank);
        leaves.start * self.items_per_leaf..leaves.end * self.items_per_leaf
    }

    pub fn groups(&self) -> Range<usize> {
        0..self
            .partition
            .range(self.rank)
            .len()
            .div_ceil(self.leaves_per_group)
    }

    pub fn items_per_group(&self) -> usize {
        self.leaves_per_group * self.items_per_leaf
    }

    pub fn items(&self, group: usize) -> Range<usize> {
        let local = self.items_of(self.rank);
        let first = local.start + group * self.items_per_group();
        first..local.end.min(first + self.items_per_group())
    }

    /// The leaf that a task on `item` is labelled with.
    pub fn leaf(&self, item: usize) -> usize {
        item / self.items_per_leaf
    }

    /// The slot, in the caller's stores, of the leaf that holds a local item.
    pub fn slot(&self, item: usize) -> usize {
        self.leaf(item) - self.partition.range(self.rank).start
    }

    pub fn slots(&self, group: usize) -> Range<usize> {
        let items = self.items(group);
        self.slot(items.start)..self.slot(items.end - 1) + 1
    }
}

pub(crate) struct Patches {
    /// Its leaves are the patches.
    pub tree: Tree,
    pub shares: Shares,
}

impl Patches {
    pub fn new(mesh: &Tree, partition: &Partition, rank: usize) -> Self {
        let cuts = (mesh.domain().block_side() / SIDE).ilog2();
        let tree = (0..cuts).fold(mesh.clone(), |tree, _| {
            let finer = tree.adapt(&vec![Wish::Refine; tree.leaf_count()]);
            finer.expect("a tree can be refined").tree
        });
        let items_per_leaf = 8_usize.pow(cuts);
        assert_eq!(
            tree.leaf_count(),
            mesh.leaf_count() * items_per_leaf,
            "the mesh is too deep"
        );
        let shares = Shares {
            partition: partition.clone(),
            rank,
            items_per_leaf,
            leaves_per_group: GROUP.div_ceil(items_per_leaf),
        };
        Self { tree, shares }
    }

    pub fn width(&self, patch: usize) -> [f64; 3] {
        self.tree
            .domain()
            .block_width(self.tree.leaves()[patch].level)
    }

    pub fn cell_width(&self, patch: usize) -> [f64; 3] {
        self.width(patch).map(|width| width / SIDE as f64)
    }

    /// The patch's cells out of its leaf's.
    #[inline(always)]
    pub fn read(&self, patch: usize, leaf: &[f64]) -> Cells {
        let (side, [x, y, z]) = self.place(patch);
        let mut cells = [0.0; _];
        for (row, values) in cells.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            let start = x + side * (y + row % SIDE + side * (z + row / SIDE));
            values.copy_from_slice(&leaf[start..start + SIDE]);
        }
        cells
    }

    /// Puts the patch's potential and three accelerations into its leaf's field.
    #[inline(always)]
    pub fn write(&self, patch: usize, values: &[Cells; 4], background: f64, field: &mut Field) {
        field.neutral_density = background;
        let (side, [x, y, z]) = self.place(patch);
        for row in 0..SIDE * SIDE {
            let (y, z) = (y + row % SIDE, z + row / SIDE);
            let (padded, plain) = (
                Field::padded_index(side, [x, y, z]),
                x + side * (y + side * z),
            );
            field.potential[padded..][..SIDE].copy_from_slice(&values[0][SIDE * row..][..SIDE]);
            for (component, values) in field.acceleration.iter_mut().zip(&values[1..]) {
                component[plain..][..SIDE].copy_from_slice(&values[SIDE * row..][..SIDE]);
            }
        }
    }

    /// The side of a leaf, and the patch's first cell in it.
    fn place(&self, patch: usize) -> (usize, [usize; 3]) {
        let (side, coords) = (
            self.tree.domain().block_side(),
            self.tree.leaves()[patch].coords,
        );
        (side, per_axis(|axis| coords[axis] as usize * SIDE % side))
    }
}
