//! The fast multipole method.
//!
//! A patch is eight *boxes* of 4³ cells, and a parent's boxes are its children. Cells in boxes that
//! touch interact directly. Boxes that do not touch, but whose parents do, interact through their
//! moments, and the potential is handed down the tree as a polynomial. Both interactions are fixed
//! stencils, applied in single precision to densities near 1; all else is in double precision.
//!
//! At a level jump each side sees the other at its own resolution: coarse cells cut in eight, or
//! fine cells coarsened.

mod basis;
mod lattice;
mod mirror;
mod operators;
mod record;
mod solve;
mod summit;

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use fluxweave_mesh::{Domain, Tree};
use fluxweave_tasks::{GraphBuilder, Store};

use self::lattice::Lattice;
use self::mirror::{BATCH, Row};
use self::operators::Operators;
use self::solve::{FarField, Scratch, Solve};
use self::summit::Summit;
use crate::hierarchy::{Hierarchy, Node, step_to, top_shape};
use crate::patches::Patches;
use crate::records::Records;
use crate::{Field, TASK_NAME, longest};

/// Beyond this ratio of a cell's sides, boxes that do not touch are too close for their length.
pub(crate) const LARGEST_ASPECT: f64 = 2.0;

pub(crate) struct Tables {
    simd: Level,
    constant: f64,
    operators: Operators,
    top_shape: [usize; 3],
    /// Only for a periodic domain.
    lattice: Option<Lattice>,
    /// The record of a patch of unit density.
    uniform: Vec<f64>,
}

impl Tables {
    pub fn new(domain: &Domain, constant: f64, simd: Level) -> Self {
        let shape = domain
            .cell_width(0)
            .map(|width| width / longest(domain.cell_width(0)));
        let periodic = domain.periodic()[0];
        // Isolated nodes need no parent once they all touch; periodic ones must tile the domain.
        let top_shape = top_shape(domain.root_blocks(), |shape| match periodic {
            true => shape.iter().all(|count| count % 2 == 0),
            false => shape.iter().any(|&count| count > 2),
        });
        let operators = Operators::new(shape);
        let mut uniform = vec![0.0; record::LEN];
        record::summarise(&operators, &[1.0; _], &mut uniform);
        let lattice = periodic.then(|| Lattice::new(top_shape, shape));
        Self {
            simd,
            constant,
            operators,
            top_shape,
            lattice,
            uniform,
        }
    }
}

/// The slots that a group's task reads.
struct Sources {
    records: Vec<usize>,
    far_fields: Vec<usize>,
}

pub(crate) struct Plan {
    tables: Arc<Tables>,
    patches: Patches,
    hierarchy: Hierarchy,
    records: Arc<Records>,
    summit: Store<Summit>,
    /// The parents above this rank's patches, with the first such patch of each.
    ancestors: Vec<(usize, usize)>,
    /// For each parent, its place in `ancestors` and its slot in `far_fields`.
    far_slots: Vec<usize>,
    far_fields: Store<FarField>,
    sources: Vec<Sources>,
}

impl Plan {
    pub fn new(tables: &Arc<Tables>, patches: Patches, previous: Option<&Self>) -> Arc<Self> {
        let (tree, shares) = (&patches.tree, &patches.shares);
        let hierarchy = Hierarchy::new(tree, tables.top_shape);
        let needs = |rank| {
            let owned = shares.items_of(rank);
            move |patch| {
                if is_beside(tree, patch, &owned) {
                    record::LEN
                } else {
                    record::MOMENTS
                }
            }
        };
        let records = Records::new(
            shares.clone(),
            record::LEN,
            needs,
            previous.map(|old| &*old.records),
        );
        let (mut ancestors, mut far_slots) =
            (Vec::new(), vec![usize::MAX; hierarchy.parents.len()]);
        let sources = (shares.groups())
            .map(|group| {
                let mut far_fields = Vec::new();
                for patch in shares.items(group) {
                    for parent in hierarchy.ancestors(patch) {
                        if far_slots[parent] == usize::MAX {
                            far_slots[parent] = ancestors.len();
                            ancestors.push((parent, patch));
                        }
                        if far_fields.contains(&far_slots[parent]) {
                            break;
                        }
                        far_fields.push(far_slots[parent]);
                    }
                }
                let records = records.slots(|slots| {
                    shares
                        .items(group)
                        .for_each(|patch| tree.for_each_touching(patch, |other| slots.add(other)))
                });
                Sources {
                    records,
                    far_fields,
                }
            })
            .collect();
        Arc::new(Self {
            tables: Arc::clone(tables),
            summit: Store::single(Summit::new(&hierarchy, tables)),
            far_fields: Store::new(vec![[Row::ZERO; 8]; ancestors.len()]),
            patches,
            hierarchy,
            records,
            ancestors,
            far_slots,
            sources,
        })
    }

    pub fn append(
        self: &Arc<Self>,
        builder: &mut GraphBuilder,
        stage: usize,
        density: &Store<Vec<f64>>,
        fields: &Store<Field>,
    ) {
        if self.sources.is_empty() {
            return;
        }
        builder.scratch(Scratch::new);
        let this = Arc::clone(self);
        self.records.append(builder, stage, "gravity", density, move |patch, density, record| {
            let Tables { simd, operators, .. } = &*this.tables;
            dispatch!(*simd, _ => record::summarise(operators, &this.patches.read(patch, density), record));
        });
        self.append_summit(builder, stage);
        self.append_parents(builder, stage);
        self.append_patches(builder, stage, fields);
    }

    fn append_summit(self: &Arc<Self>, builder: &mut GraphBuilder, stage: usize) {
        let this = Arc::clone(self);
        let kind = builder.kind(TASK_NAME, move |task| {
            let summit = task.write(&this.summit, 0);
            dispatch!(this.tables.simd, _ => summit.update(&this, task));
            Ok(())
        });
        let shares = &self.patches.shares;
        (builder.task(kind, stage, shares.leaf(shares.items(0).start)))
            .reads_range(&self.records.store, 0..self.records.store.len())
            .writes(&self.summit, 0);
    }

    fn append_parents(self: &Arc<Self>, builder: &mut GraphBuilder, stage: usize) {
        let this = Arc::clone(self);
        let kind = builder.kind(TASK_NAME, move |task| {
            let (solve, scratch) = (Solve::new(&this, task), &mut *task.scratch());
            dispatch!(this.tables.simd, simd => solve.parents(simd, this.batch_from(task.arg()), scratch));
            Ok(())
        });
        for first in (0..self.ancestors.len()).step_by(BATCH) {
            let records = self.records.slots(|slots| {
                for &(parent, _) in &self.ancestors[self.batch_from(first)] {
                    for node in self.hierarchy.parents[parent].around {
                        if let Node::Patch(patch) = node {
                            slots.add(patch);
                        }
                    }
                }
            });
            (builder
                .task(
                    kind,
                    stage,
                    self.patches.shares.leaf(self.ancestors[first].1),
                )
                .arg(first))
            .reads(&self.summit, 0)
            .reads_each(&self.records.store, records)
            .writes_range(&self.far_fields, self.batch_from(first));
        }
    }

    fn append_patches(
        self: &Arc<Self>,
        builder: &mut GraphBuilder,
        stage: usize,
        fields: &Store<Field>,
    ) {
        let (this, output) = (Arc::clone(self), fields.clone());
        let kind = builder.kind(TASK_NAME, move |task| {
            let (solve, scratch) = (Solve::new(&this, task), &mut *task.scratch());
            let fields = task.write_range(&output, this.patches.shares.slots(task.arg()));
            dispatch!(this.tables.simd, simd => solve.group(simd, task.arg(), fields, scratch));
            Ok(())
        });
        let shares = &self.patches.shares;
        for (group, sources) in self.sources.iter().enumerate() {
            (builder
                .task(kind, stage, shares.leaf(shares.items(group).start))
                .arg(group))
            .reads(&self.summit, 0)
            .reads_each(&self.records.store, sources.records.iter().copied())
            .reads_each(&self.far_fields, sources.far_fields.iter().copied())
            .writes_range(fields, shares.slots(group));
        }
    }

    fn batch_from(&self, first: usize) -> Range<usize> {
        first..self.ancestors.len().min(first + BATCH)
    }
}

/// Whether a block beside `patch`, of its level or coarser, holds any of the patches `owned`.
fn is_beside(tree: &Tree, patch: usize, owned: &Range<usize>) -> bool {
    (0..27)
        .filter_map(|place| tree.adjacent_block(tree.block_of_leaf(patch), step_to(place)))
        .any(|block| {
            let patches = tree.blocks()[block].leaves();
            patches.start < owned.end && owned.start < patches.end
        })
}
