//! The nodes above the patches: the tree's parents, and further levels above its root blocks.

use fluxweave_mesh::Tree;

use crate::{grid, half, per_axis};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Node {
    /// Outside the domain.
    Empty,
    Patch(usize),
    Parent(usize),
}

/// What is above a node.
#[derive(Clone, Copy)]
pub(crate) enum Above {
    Parent {
        parent: usize,
        octant: usize,
    },
    /// Nothing: the node has this place in the top grid.
    Top(usize),
}

pub(crate) struct Parent {
    pub children: [Node; 8],
    /// The 3 x 3 x 3 nodes of its level around it, x fastest.
    pub around: [Node; 27],
    pub above: Above,
}

pub(crate) struct Hierarchy {
    /// Children come before their parents.
    pub parents: Vec<Parent>,
    pub above_patches: Vec<Above>,
    /// The node of each of the tree's blocks.
    pub nodes: Vec<Node>,
    /// The coarsest nodes as a grid, x fastest.
    pub top: Vec<Node>,
    pub top_shape: [usize; 3],
}

/// The step to place `place` of a 3 x 3 x 3 array from its middle.
#[inline(always)]
pub(crate) fn step_to(place: usize) -> [i32; 3] {
    [place % 3, place / 3 % 3, place / 9].map(|position| position as i32 - 1)
}

/// The shape of the top grid, if a grid is halved for as long as `coarsens` says.
pub(crate) fn top_shape(roots: [u32; 3], coarsens: impl Fn([usize; 3]) -> bool) -> [usize; 3] {
    let mut shape = roots.map(|count| count as usize);
    while coarsens(shape) {
        shape = shape.map(|count| count.div_ceil(2));
    }
    shape
}

impl Hierarchy {
    /// Adds levels above the root blocks until they form a grid of `top_shape`.
    pub fn new(tree: &Tree, top_shape: [usize; 3]) -> Self {
        let roots = tree.domain().root_blocks().map(|count| count as usize);
        let mut this = Self {
            parents: Vec::new(),
            above_patches: vec![Above::Top(0); tree.leaf_count()],
            nodes: vec![Node::Empty; tree.blocks().len()],
            top: vec![Node::Empty; roots.iter().product()],
            top_shape: roots,
        };
        this.add_blocks(tree);
        while this.top_shape != top_shape {
            this.add_level(tree.domain().periodic()[0]);
        }
        for place in 0..this.top.len() {
            this.set_above(this.top[place], Above::Top(place));
        }
        this
    }

    fn add_blocks(&mut self, tree: &Tree) {
        for (index, block) in tree.blocks().iter().enumerate().rev() {
            self.nodes[index] = block.leaf().map(Node::Patch).unwrap_or_else(|| {
                let child = |octant| {
                    block
                        .child(octant)
                        .map_or(Node::Empty, |child| self.nodes[child])
                };
                self.add_parent(std::array::from_fn(child))
            });
            if block.parent().is_none() {
                let ([x, y, z], [nx, ny, _]) = (
                    block.id().coords.map(|coord| coord as usize),
                    self.top_shape,
                );
                self.top[x + nx * (y + ny * z)] = self.nodes[index];
            }
        }
        for (block, &node) in self.nodes.iter().enumerate() {
            if let Node::Parent(parent) = node {
                self.parents[parent].around = std::array::from_fn(|place| {
                    let other = tree.adjacent_block(block, step_to(place));
                    other.map_or(Node::Empty, |other| self.nodes[other])
                });
            }
        }
    }

    fn add_level(&mut self, periodic: bool) {
        let (first, shape) = (
            self.parents.len(),
            self.top_shape.map(|count| count.div_ceil(2)),
        );
        let parent = |point: [usize; 3]| {
            let child = |octant| per_axis(|axis| (2 * point[axis] + half(octant, axis)) as i64);
            self.add_parent(std::array::from_fn(|octant| {
                self.top_node(child(octant), false)
            }))
        };
        self.top = grid(shape).map(parent).collect();
        self.top_shape = shape;
        for (parent, point) in (first..).zip(grid(shape)) {
            self.parents[parent].around = std::array::from_fn(|place| {
                let other = per_axis(|axis| point[axis] as i64 + i64::from(step_to(place)[axis]));
                self.top_node(other, periodic)
            });
        }
    }

    fn top_node(&self, point: [i64; 3], periodic: bool) -> Node {
        let [nx, ny, _] = self.top_shape;
        let wrapped = per_axis(|axis| point[axis].rem_euclid(self.top_shape[axis] as i64));
        let [x, y, z] = wrapped.map(|coord| coord as usize);
        if periodic || wrapped == point {
            self.top[x + nx * (y + ny * z)]
        } else {
            Node::Empty
        }
    }

    fn add_parent(&mut self, children: [Node; 8]) -> Node {
        let parent = self.parents.len();
        for (octant, child) in children.into_iter().enumerate() {
            self.set_above(child, Above::Parent { parent, octant });
        }
        self.parents.push(Parent {
            children,
            around: [Node::Empty; 27],
            above: Above::Top(0),
        });
        Node::Parent(parent)
    }

    fn set_above(&mut self, node: Node, above: Above) {
        match node {
            Node::Empty => {}
            Node::Patch(patch) => self.above_patches[patch] = above,
            Node::Parent(parent) => self.parents[parent].above = above,
        }
    }

    /// The parents that contain `patch`, nearest first.
    pub fn ancestors(&self, patch: usize) -> impl Iterator<Item = usize> {
        let parent = |above| match above {
            Above::Parent { parent, .. } => Some(parent),
            Above::Top(_) => None,
        };
        std::iter::successors(parent(self.above_patches[patch]), move |&below| {
            parent(self.parents[below].above)
        })
    }
}
