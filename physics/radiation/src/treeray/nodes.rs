//! The octree of the gas: the blocks of the mesh, continued inside each leaf down to its cells.
//!
//! A node's depth counts halvings from a root block. A leaf's nodes are kept coarsest first, so the
//! part that a distant rank needs is a prefix.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fluxweave_mesh::{Partition, Tree};

use crate::scene::{Scene, dot, longest};

/// Means over a node's volume.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    /// Per second and cm³, as if fully ionised.
    pub recombination: f64,
    /// Of all sources together, in the previous pass.
    pub flux: f64,
}

impl Node {
    pub fn mean(children: impl Iterator<Item = Self>) -> Self {
        children.fold(Self::default(), |sum, child| Self {
            recombination: sum.recombination + 0.125 * child.recombination,
            flux: sum.flux + 0.125 * child.flux,
        })
    }
}

/// The number of nodes in the first `layers` layers of a leaf.
pub(super) fn nodes_in(layers: u32) -> usize {
    ((1 << (3 * layers)) - 1) / 7
}

/// Makes the nodes of a leaf that is `side` cells wide from its cells.
pub(super) fn build_leaf(nodes: &mut Vec<Node>, side: usize, cells: impl Iterator<Item = Node>) {
    nodes.clear();
    nodes.resize(nodes_in(side.ilog2()), Node::default());
    nodes.extend(cells);
    for layer in (0..side.ilog2()).rev() {
        let (coarse, fine) = nodes.split_at_mut(nodes_in(layer + 1));
        let side = 1 << layer;
        for (index, node) in coarse[nodes_in(layer)..].iter_mut().enumerate() {
            let [x, y, z] = [index % side, index / side % side, index / side / side];
            *node = Node::mean((0..8).map(|child| {
                let [x, y, z] = [2 * x + child % 2, 2 * y + child / 2 % 2, 2 * z + child / 4];
                fine[x + 2 * side * (y + 2 * side * z)]
            }));
        }
    }
}

/// The opening criterion.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// A root block is one node from this distance on, in cm.
    root_distance: f64,
    deepest: u32,
}

impl Opening {
    pub fn new(tree: &Tree, opening_angle: f64) -> Self {
        Self {
            root_distance: longest(tree.domain().block_width(0)) / opening_angle,
            deepest: u32::from(tree.finest_level()) + tree.domain().block_side().ilog2(),
        }
    }

    /// The depth of the cells of the finest level.
    pub fn deepest(&self) -> u32 {
        self.deepest
    }

    /// The least depth, up to `known`, whose nodes may be used at `distance`.
    #[inline]
    pub fn depth(&self, distance: f64, mut known: u32) -> u32 {
        while known > 0 && distance * (1_i64 << (known - 1)) as f64 >= self.root_distance {
            known -= 1;
        }
        known
    }
}

/// A few boxes that cover a rank's leaves.
pub(super) struct Territory {
    /// Centres in coarsest cells, and half edges in cm.
    boxes: Vec<([f64; 3], [f64; 3])>,
}

impl Territory {
    pub fn new(scene: &Scene, tree: &Tree, leaves: Range<usize>) -> Self {
        let runs = tree.leaves()[leaves.clone()].chunks(leaves.len().div_ceil(16).max(1));
        let boxes = runs.map(|run| {
            let bounds = || run.iter().map(|&leaf| scene.bounds(leaf));
            let lower: [f64; 3] = from_fn(|axis| {
                bounds()
                    .map(|(lower, _)| lower[axis])
                    .fold(f64::INFINITY, f64::min)
            });
            let upper: [f64; 3] = from_fn(|axis| {
                bounds()
                    .map(|(lower, edge)| lower[axis] + edge)
                    .fold(0.0, f64::max)
            });
            let centre = from_fn(|axis| 0.5 * (lower[axis] + upper[axis]));
            (
                centre,
                from_fn(|axis| 0.5 * (upper[axis] - lower[axis]) * scene.unit[axis]),
            )
        });
        Self {
            boxes: boxes.collect(),
        }
    }

    /// How many of the nodes of `leaf` the cells in this territory may use.
    pub fn nodes_needed(&self, scene: &Scene, tree: &Tree, opening: Opening, leaf: usize) -> usize {
        let block = tree.leaves()[leaf];
        let (lower, edge) = scene.bounds(block);
        let distances = self.boxes.iter().map(|&(centre, half)| {
            let offset = scene.separation(centre, lower.map(|lower| lower + 0.5 * edge));
            let gap = from_fn(|axis| {
                (offset[axis].abs() - half[axis] - 0.5 * edge * scene.unit[axis]).max(0.0)
            });
            dot(gap, gap).sqrt()
        });
        let cells = u32::from(block.level) + scene.domain.block_side().ilog2();
        let depth = opening.depth(distances.fold(f64::INFINITY, f64::min), cells);
        nodes_in(depth.saturating_sub(block.level.into()) + 1)
    }
}

/// All the nodes that one rank's cells may use: its locally essential tree.
pub(super) struct Forest {
    /// Those of the leaves, in the leaves' order.
    nodes: Vec<Node>,
    /// Where each leaf's nodes start, then their number.
    starts: Vec<usize>,
    /// One for each block of the mesh, leaf or parent.
    blocks: Vec<Node>,
}

impl Forest {
    pub fn new(
        scene: &Scene,
        tree: &Tree,
        opening: Opening,
        partition: &Partition,
        rank: usize,
    ) -> Self {
        let territory = Territory::new(scene, tree, partition.range(rank));
        let mut starts = vec![0];
        for leaf in 0..tree.leaf_count() {
            starts.push(starts[leaf] + territory.nodes_needed(scene, tree, opening, leaf));
        }
        let nodes = vec![Node::default(); starts[tree.leaf_count()]];
        Self {
            nodes,
            starts,
            blocks: vec![Node::default(); tree.blocks().len()],
        }
    }

    pub fn node_count(&self, leaves: Range<usize>) -> usize {
        self.starts[leaves.end] - self.starts[leaves.start]
    }

    pub fn leaves_mut(&mut self, leaves: Range<usize>) -> &mut [Node] {
        &mut self.nodes[self.starts[leaves.start]..self.starts[leaves.end]]
    }

    /// Makes the nodes above the leaves.
    pub fn sum_blocks(&mut self, tree: &Tree) {
        for (index, block) in tree.blocks().iter().enumerate().rev() {
            self.blocks[index] = match block.leaf() {
                Some(leaf) => self.leaf(leaf)[0],
                None => Node::mean(block.children().map(|child| self.blocks[child])),
            };
        }
    }

    #[inline]
    pub fn leaf(&self, leaf: usize) -> &[Node] {
        &self.nodes[self.starts[leaf]..self.starts[leaf + 1]]
    }

    #[inline]
    pub fn block(&self, block: usize) -> Node {
        self.blocks[block]
    }
}
