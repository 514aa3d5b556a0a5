//! Barnes and Hut's method: each 2³ cells walk the tree, and take distant nodes as point masses.
//!
//! Whether a node is opened depends on geometry alone. So the part of a patch's tree that another
//! rank can reach, its locally essential tree, is known as soon as the mesh is.

mod images;
mod nodes;
mod walk;

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use fluxweave_mesh::{Domain, Tree};
use fluxweave_tasks::{GraphBuilder, Store};

use self::images::Images;
use self::nodes::{LEVEL_ENDS, Region, Summit};
use crate::hierarchy::{Hierarchy, Node};
use crate::patches::Patches;
use crate::records::{Records, Slots};
use crate::{Field, TASK_NAME, longest, per_axis, square};

pub(crate) struct Tables {
    simd: Level,
    constant: f64,
    opening_angle: f64,
    extent: [f64; 3],
    /// The one node that holds all root blocks. It may reach beyond the domain.
    top: Region,
    /// Only for a periodic domain.
    images: Option<Images>,
    /// Nodes with a longer side are always opened.
    largest_node: f64,
}

impl Tables {
    pub fn new(domain: &Domain, opening_angle: f64, constant: f64, simd: Level) -> Self {
        let [x, y, z] = domain.root_blocks();
        let roots_across = f64::from(x.max(y).max(z).next_power_of_two());
        let images = domain.periodic()[0].then(|| Images::new(domain.extent()));
        Self {
            simd,
            constant,
            opening_angle,
            extent: domain.extent(),
            top: Region {
                corner: [0.0; 3],
                width: domain.block_width(0).map(|width| width * roots_across),
            },
            largest_node: images.as_ref().map_or(f64::INFINITY, Images::largest_node),
            images,
        }
    }

    /// Whether a node whose longest side is `size` is opened from a distance of √`distance_squared`.
    #[inline(always)]
    fn opens(&self, size: f64, distance_squared: f64) -> bool {
        size * size >= self.opening_angle * self.opening_angle * distance_squared
            || size > self.largest_node
    }

    /// A separation along `axis`, to the nearest image if there are images.
    #[inline(always)]
    fn nearest(&self, separation: f64, axis: usize) -> f64 {
        let period = self.extent[axis];
        if self.images.is_some() && 2.0 * separation.abs() > period {
            separation - period.copysign(separation)
        } else {
            separation
        }
    }

    /// The square of the least distance from any point of `source` to any of `targets`.
    fn clearance(&self, source: Region, targets: &[Region]) -> f64 {
        let to = |target: &Region| {
            square(per_axis(|axis| {
                let ((centre, length), (other, other_length)) = (
                    source.span(axis, self.extent),
                    target.span(axis, self.extent),
                );
                (self.nearest(centre - other, axis).abs() - 0.5 * (length + other_length)).max(0.0)
            }))
        };
        targets.iter().map(to).fold(f64::INFINITY, f64::min)
    }

    /// How much of the record of the patch in `source` walks from `targets` can reach.
    fn reach(&self, source: Region, targets: &[Region]) -> usize {
        let (size, clearance) = (longest(source.width), self.clearance(source, targets));
        LEVEL_ENDS[[1.0, 0.5, 0.25]
            .iter()
            .filter(|&part| self.opens(part * size, clearance))
            .count()]
    }

    /// Adds the patches under `node` that walks from `targets` can open.
    fn openable(
        &self,
        hierarchy: &Hierarchy,
        node: Node,
        region: Region,
        targets: &[Region],
        slots: &mut Slots,
    ) {
        match node {
            Node::Empty => {}
            _ if !self.opens(longest(region.width), self.clearance(region, targets)) => {}
            Node::Patch(patch) => slots.add(patch),
            Node::Parent(parent) => {
                for (octant, child) in hierarchy.parents[parent].children.into_iter().enumerate() {
                    self.openable(hierarchy, child, region.octant(octant), targets, slots);
                }
            }
        }
    }
}

pub(crate) struct Plan {
    tables: Arc<Tables>,
    patches: Patches,
    hierarchy: Hierarchy,
    records: Arc<Records>,
    summit: Store<Summit>,
    /// For each group, the slots of `records` that it reads.
    sources: Vec<Vec<usize>>,
}

impl Plan {
    pub fn new(tables: &Arc<Tables>, patches: Patches, previous: Option<&Self>) -> Arc<Self> {
        let (tree, shares) = (&patches.tree, &patches.shares);
        let hierarchy = Hierarchy::new(tree, [1; 3]);
        let needs = |rank| {
            let targets = cover(tree, shares.items_of(rank));
            move |patch: usize| tables.reach(Region::of(tree, tree.leaves()[patch]), &targets)
        };
        let records = Records::new(
            shares.clone(),
            LEVEL_ENDS[3],
            needs,
            previous.map(|old| &*old.records),
        );
        let sources = |group| {
            let targets = cover(tree, shares.items(group));
            records.slots(|slots| {
                tables.openable(&hierarchy, hierarchy.top[0], tables.top, &targets, slots)
            })
        };
        Arc::new(Self {
            tables: Arc::clone(tables),
            summit: Store::single(Summit::new(&hierarchy)),
            sources: shares.groups().map(sources).collect(),
            patches,
            hierarchy,
            records,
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
        let shares = &self.patches.shares;
        let this = Arc::clone(self);
        self.records.append(
            builder,
            stage,
            "gravity",
            density,
            move |patch, density, record| {
                nodes::summarise(
                    &this.patches.read(patch, density),
                    this.patches.cell_width(patch),
                    record,
                );
            },
        );

        let this = Arc::clone(self);
        let add_up = builder.kind(TASK_NAME, move |task| {
            task.write(&this.summit, 0).update(&this, task);
            Ok(())
        });
        (builder.task(add_up, stage, shares.leaf(shares.items(0).start)))
            .reads_range(&self.records.store, 0..self.records.store.len())
            .writes(&self.summit, 0);

        let (this, output) = (Arc::clone(self), fields.clone());
        let walk = builder.kind(TASK_NAME, move |task| {
            let shares = &this.patches.shares;
            let slots = shares.slots(task.arg());
            let fields = task.write_range(&output, slots.clone());
            for patch in shares.items(task.arg()) {
                let field =
                    dispatch!(this.tables.simd, simd => walk::field_in(simd, &this, task, patch));
                this.patches.write(
                    patch,
                    &field,
                    task.read(&this.summit, 0).background,
                    &mut fields[shares.slot(patch) - slots.start],
                );
            }
            Ok(())
        });
        for (group, sources) in self.sources.iter().enumerate() {
            (builder
                .task(walk, stage, shares.leaf(shares.items(group).start))
                .arg(group))
            .reads(&self.summit, 0)
            .reads_each(&self.records.store, sources.iter().copied())
            .writes_range(fields, shares.slots(group));
        }
    }
}

/// The fewest blocks that make up a run of patches.
fn cover(tree: &Tree, mut patches: Range<usize>) -> Vec<Region> {
    let mut regions = Vec::new();
    while !patches.is_empty() {
        let mut block = &tree.blocks()[tree.block_of_leaf(patches.start)];
        while let Some(parent) = block.parent().map(|parent| &tree.blocks()[parent])
            && parent.leaves().start == patches.start
            && parent.leaves().end <= patches.end
        {
            block = parent;
        }
        regions.push(Region::of(tree, block.id()));
        patches.start = block.leaves().end;
    }
    regions
}
