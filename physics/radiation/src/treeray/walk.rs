//! The nodes that the axis of a cone passes through, from a cell outwards.

use std::array::from_fn;

use fluxweave_mesh::{BlockId, Tree};

use super::nodes::{Forest, Node, Opening, nodes_in};
use crate::scene::{Scene, dot, longest};

/// A node's stretch of a cone. Lengths are in cm, from where the walk began.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub near: f64,
    pub far: f64,
    pub node: Node,
    /// How far along the axis the node's centre lies.
    pub along: f64,
    /// The square of the centre's distance from the axis.
    pub aside_squared: f64,
    pub width: f64,
}

/// The tree on the grid of the finest cells.
pub(super) struct Grid<'a> {
    tree: &'a Tree,
    forest: &'a Forest,
    opening: Opening,
    /// Finest cells per coarsest cell.
    scale: f64,
    /// A finest cell's size in cm.
    width: [f64; 3],
    cells: [i64; 3],
    /// Halvings from a leaf to its cells.
    leaf_depth: u32,
}

impl<'a> Grid<'a> {
    pub fn new(scene: &Scene, tree: &'a Tree, forest: &'a Forest, opening: Opening) -> Self {
        let scale = f64::from(1_u32 << tree.finest_level());
        Self {
            tree,
            forest,
            opening,
            scale,
            width: scene.domain.cell_width(tree.finest_level()),
            cells: scene.size.map(|size| (size * scale) as i64),
            leaf_depth: scene.domain.block_side().ilog2(),
        }
    }

    /// The depth of the cells of `leaf`.
    fn cell_depth(&self, leaf: BlockId) -> u32 {
        u32::from(leaf.level) + self.leaf_depth
    }

    /// The node that holds a finest cell, at `depth` or as near to it as the mesh goes, and its depth.
    /// `block` is where the last one was found.
    #[inline]
    fn node(&self, cell: [i64; 3], depth: u32, block: &mut usize) -> (Node, u32) {
        let coords = |depth: u32| cell.map(|index| index >> (self.opening.deepest() - depth));
        let level = depth.min(self.tree.finest_level().into());
        let wanted = BlockId {
            level: level as u8,
            coords: coords(level).map(|coord| coord as u32),
        };
        let last = &self.tree.blocks()[*block];
        if !(last.is_leaf() && last.id().contains(wanted)) {
            *block = self
                .tree
                .covering_block(wanted)
                .expect("a walk stays in the domain");
        }
        let found = &self.tree.blocks()[*block];
        let Some(leaf) = found.leaf() else {
            return (self.forest.block(*block), depth);
        };
        let depth = depth.min(self.cell_depth(found.id()));
        let layer = depth - u32::from(found.id().level);
        let [x, y, z] = coords(depth).map(|coord| coord as usize & ((1 << layer) - 1));
        (
            self.forest.leaf(leaf)[nodes_in(layer) + (x | (y | z << layer) << layer)],
            depth,
        )
    }
}

/// A walk never ends: at a side that is not periodic, it goes on along that side.
pub(super) struct Walk<'a> {
    grid: &'a Grid<'a>,
    /// In finest cells, moved by a period at each periodic side.
    origin: [f64; 3],
    axis: [f64; 3],
    /// Finest cells per cm.
    speed: [f64; 3],
    slowness: [f64; 3],
    /// A finest cell in the next node.
    cell: [i64; 3],
    distance: f64,
    depth: u32,
    block: usize,
}

impl<'a> Walk<'a> {
    /// Starts where the unit vector `axis` from `point` leaves its cell, which is one of `leaf`.
    pub fn new(grid: &'a Grid<'a>, leaf: usize, point: [f64; 3], axis: [f64; 3]) -> Self {
        let origin = point.map(|position| position * grid.scale);
        let speed = from_fn(|along| axis[along] / grid.width[along]);
        let mut walk = Self {
            grid,
            origin,
            axis,
            speed,
            slowness: speed.map(f64::recip),
            cell: origin.map(|position| position as i64),
            distance: 0.0,
            depth: grid.opening.deepest(),
            block: grid.tree.block_of_leaf(leaf),
        };
        walk.leave_node(grid.cell_depth(grid.tree.leaves()[leaf]));
        walk
    }

    /// How far the walk has come, in cm.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    #[inline]
    pub fn next_segment(&mut self) -> Segment {
        let (grid, near) = (self.grid, self.distance);
        self.depth = grid.opening.depth(near, self.depth);
        let (node, depth) = grid.node(self.cell, self.depth, &mut self.block);
        let size = 1_i64 << (grid.opening.deepest() - depth);
        let centre = from_fn(|axis| {
            ((self.cell[axis] & -size) as f64 + 0.5 * size as f64 - self.origin[axis])
                * grid.width[axis]
        });
        let along = dot(centre, self.axis);
        self.leave_node(depth);
        let aside_squared = dot(centre, centre) - along * along;
        let width = size as f64 * longest(grid.width);
        Segment {
            near,
            far: self.distance,
            node,
            along,
            aside_squared,
            width,
        }
    }

    #[inline]
    fn leave_node(&mut self, depth: u32) {
        let size = 1_i64 << (self.grid.opening.deepest() - depth);
        let lower = self.cell.map(|index| index & -size);
        let crossing: [f64; 3] = from_fn(|axis| {
            let face = lower[axis] + if self.slowness[axis] > 0.0 { size } else { 0 };
            let crossing = (face as f64 - self.origin[axis]) * self.slowness[axis];
            if self.speed[axis] == 0.0 {
                f64::INFINITY
            } else {
                crossing
            }
        });
        let first = usize::from(crossing[1] < crossing[0]);
        let exit = if crossing[2] < crossing[first] {
            2
        } else {
            first
        };
        self.distance = self.distance.max(crossing[exit]);
        // Never backwards, so that round-off cannot trap the walk between two nodes.
        self.cell = from_fn(|axis| {
            let index = (self.origin[axis] + self.distance * self.speed[axis]) as i64;
            if self.speed[axis] > 0.0 {
                index.max(self.cell[axis]).min(lower[axis] + size - 1)
            } else {
                index.min(self.cell[axis]).max(lower[axis])
            }
        });
        let next = lower[exit] + if self.speed[exit] > 0.0 { size } else { -1 };
        let cells = self.grid.cells[exit];
        if (0..cells).contains(&next) {
            self.cell[exit] = next;
        } else if self.grid.tree.domain().periodic()[exit] {
            self.cell[exit] = next.rem_euclid(cells);
            self.origin[exit] += (self.cell[exit] - next) as f64;
        } else {
            self.speed[exit] = 0.0;
            self.origin[exit] = self.cell[exit] as f64 + 0.5;
        }
    }
}
