//! The mass and centre of mass of every node: inside each patch, and above the patches.

use fluxweave_mesh::{BlockId, Tree};
use fluxweave_tasks::Task;

use super::Plan;
use crate::hierarchy::{Hierarchy, Node};
use crate::patches::{Cells, SIDE};
use crate::{half, per_axis};

/// A mass, then the offset of its centre from the middle of its node.
pub(super) type Monopole = [f64; 4];

/// A patch's record holds 1, 8 and 64 monopoles and 512 cell masses, each level in Morton order.
pub(super) const LEVEL_ENDS: [usize; 4] = [4, 4 * 9, 4 * 73, 4 * 73 + 512];

/// A node's box, measured from the domain's lower corner.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub corner: [f64; 3],
    pub width: [f64; 3],
}

impl Region {
    pub fn of(tree: &Tree, block: BlockId) -> Self {
        let width = tree.domain().block_width(block.level);
        Self {
            corner: per_axis(|axis| f64::from(block.coords[axis]) * width[axis]),
            width,
        }
    }

    #[inline(always)]
    pub fn octant(self, octant: usize) -> Self {
        let width = per_axis(|axis| 0.5 * self.width[axis]);
        Self {
            corner: per_axis(|axis| self.corner[axis] + half(octant, axis) as f64 * width[axis]),
            width,
        }
    }

    /// The middle and the length, along `axis`, of the part inside a domain of size `extent`.
    #[inline(always)]
    pub fn span(self, axis: usize, extent: [f64; 3]) -> (f64, f64) {
        let (width, room) = (self.width[axis], extent[axis] - self.corner[axis]);
        let length = if room < width { room } else { width };
        (self.corner[axis] + 0.5 * length, length)
    }
}

/// Joins eight monopoles, given where each one's node has its middle.
fn join(parts: &[Monopole], middle: impl Fn(usize) -> [f64; 3]) -> Monopole {
    let mut sum = [0.0; 4];
    for (octant, &[mass, ref offset @ ..]) in parts.iter().enumerate() {
        sum[0] += mass;
        for (axis, middle) in middle(octant).into_iter().enumerate() {
            sum[1 + axis] += mass * (middle + offset[axis]);
        }
    }
    let [mass, x, y, z] = sum;
    if mass > 0.0 {
        [mass, x / mass, y / mass, z / mass]
    } else {
        [mass, 0.0, 0.0, 0.0]
    }
}

/// Where a patch has the cell that is `index`-th in Morton order.
pub(super) fn morton_cell(index: usize) -> usize {
    let [x, y, z] = per_axis(|axis| {
        (0..3)
            .map(|level| half(index >> (3 * level), axis) << level)
            .sum::<usize>()
    });
    x + SIDE * (y + SIDE * z)
}

pub(super) fn summarise(density: &Cells, cell_width: [f64; 3], record: &mut [f64]) {
    let (monopoles, masses) = record.split_at_mut(LEVEL_ENDS[2]);
    let volume: f64 = cell_width.iter().product();
    for (index, mass) in masses.iter_mut().enumerate() {
        *mass = volume * density[morton_cell(index)];
    }
    let middles = |cells: f64| {
        move |octant| per_axis(|axis| cells * cell_width[axis] * (half(octant, axis) as f64 - 0.5))
    };
    let monopoles = monopoles.as_chunks_mut().0;
    for (monopole, masses) in monopoles[9..].iter_mut().zip(masses.as_chunks::<8>().0) {
        *monopole = join(&masses.map(|mass| [mass, 0.0, 0.0, 0.0]), middles(1.0));
    }
    for node in (0..9).rev() {
        monopoles[node] = join(
            &monopoles[8 * node + 1..][..8],
            middles(if node == 0 { 4.0 } else { 2.0 }),
        );
    }
}

/// The nodes above the patches, which every rank adds up for itself.
pub(super) struct Summit {
    /// The children of each parent.
    pub families: Vec<[Monopole; 8]>,
    /// The mean density if the domain is periodic, or else zero.
    pub background: f64,
}

impl Summit {
    pub fn new(hierarchy: &Hierarchy) -> Self {
        Self {
            families: vec![[[0.0; 4]; 8]; hierarchy.parents.len()],
            background: 0.0,
        }
    }

    pub fn update(&mut self, plan: &Plan, task: &Task) {
        let [mass, ..] = self.add_up(plan, task, plan.hierarchy.top[0], plan.tables.top);
        if plan.tables.images.is_some() {
            self.background = mass / plan.tables.extent.iter().product::<f64>();
        }
    }

    fn add_up(&mut self, plan: &Plan, task: &Task, node: Node, region: Region) -> Monopole {
        match node {
            Node::Empty => [0.0; 4],
            Node::Patch(patch) => plan.records.get(task, patch).as_chunks().0[0],
            Node::Parent(parent) => {
                for (octant, child) in plan.hierarchy.parents[parent]
                    .children
                    .into_iter()
                    .enumerate()
                {
                    self.families[parent][octant] =
                        self.add_up(plan, task, child, region.octant(octant));
                }
                let middle = |region: Region, axis| region.span(axis, plan.tables.extent).0;
                join(&self.families[parent], |octant| {
                    per_axis(|axis| middle(region.octant(octant), axis) - middle(region, axis))
                })
            }
        }
    }
}
