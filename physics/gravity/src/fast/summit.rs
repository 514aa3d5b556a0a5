//! The moments of all parents, which every rank adds up for itself.

use fluxweave_tasks::Task;

use super::basis::{TERMS, Terms, add_scaled};
use super::mirror::Eight;
use super::{Plan, Tables, lattice, record};
use crate::hierarchy::{Hierarchy, Node};

pub(super) struct Summit {
    /// The density that is taken from every cell: the mean if periodic, or else zero. It has been
    /// taken from the moments here, but not from the patches' records.
    pub background: f64,
    /// The mean density, the unit in single precision.
    pub unit: f64,
    wholes: Vec<Terms>,
    /// The classes of the moments of each parent's boxes.
    pub boxes: Vec<Eight<f64, TERMS>>,
    top_moments: Vec<Terms>,
    /// The potential in each top node from beyond the nodes around it.
    pub top_potentials: Vec<Terms>,
    buffers: lattice::Buffers,
}

impl Summit {
    pub fn new(hierarchy: &Hierarchy, tables: &Tables) -> Self {
        let zeros = |count| vec![[0.0; TERMS]; count];
        Self {
            background: 0.0,
            unit: 1.0,
            wholes: zeros(hierarchy.parents.len()),
            boxes: vec![[[0.0; TERMS]; 8]; hierarchy.parents.len()],
            top_moments: zeros(hierarchy.top.len()),
            top_potentials: zeros(hierarchy.top.len()),
            buffers: tables
                .lattice
                .as_ref()
                .map(lattice::Lattice::buffers)
                .unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn update(&mut self, plan: &Plan, task: &Task) {
        let mean = mean_density(plan, task);
        self.unit = if mean.is_normal() { mean } else { 1.0 };
        self.background = if plan.tables.lattice.is_some() {
            mean
        } else {
            0.0
        };
        for (index, parent) in plan.hierarchy.parents.iter().enumerate() {
            for (octant, child) in parent.children.into_iter().enumerate() {
                self.boxes[index][octant] = self.moments(plan, task, child);
            }
            self.wholes[index] = plan.tables.operators.merge(&mut self.boxes[index]);
        }
        if let Some(lattice) = &plan.tables.lattice {
            for (place, &node) in plan.hierarchy.top.iter().enumerate() {
                self.top_moments[place] = self.moments(plan, task, node);
            }
            lattice.solve(
                &self.top_moments,
                &mut self.top_potentials,
                &mut self.buffers,
            );
        }
    }

    #[inline(always)]
    fn moments(&self, plan: &Plan, task: &Task, node: Node) -> Terms {
        match node {
            Node::Empty => [0.0; TERMS],
            Node::Parent(parent) => self.wholes[parent],
            Node::Patch(patch) => {
                let mut moments = *record::whole(plan.records.get(task, patch));
                add_scaled(
                    &mut moments,
                    -self.background,
                    record::whole(&plan.tables.uniform),
                );
                moments
            }
        }
    }
}

fn mean_density(plan: &Plan, task: &Task) -> f64 {
    let tree = &plan.patches.tree;
    let roots: u32 = tree.domain().root_blocks().iter().product();
    let mass: f64 = (tree.leaves().iter().enumerate())
        .map(|(patch, id)| {
            plan.records.get(task, patch)[0] * libm::scalbn(1.0, -3 * i32::from(id.level))
        })
        .sum();
    mass / (plan.tables.uniform[0] * f64::from(roots))
}
