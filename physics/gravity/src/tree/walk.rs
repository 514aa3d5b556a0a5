//! The walk, with the 2³ cells that share it in the lanes of a vector.

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};
use fluxweave_tasks::Task;

use super::Plan;
use super::nodes::{LEVEL_ENDS, Monopole, Region, Summit, morton_cell};
use crate::hierarchy::Node;
use crate::kernel::mean_inverse_distance;
use crate::patches::Cells;
use crate::{half, longest, per_axis, shortest};

/// A node that is being opened.
#[derive(Clone, Copy)]
enum Opened<'t> {
    Parent(usize),
    /// Monopole `index` of a patch's record; its children are the eight from `8 * index + 1` on.
    InPatch {
        record: &'t [f64],
        index: usize,
    },
}

struct Walk<'t, S: Simd> {
    simd: S,
    plan: &'t Plan,
    task: &'t Task<'t>,
    summit: &'t Summit,
    /// The corner that the eight target cells share.
    middle: [f64; 3],
    /// Half a target cell.
    reach: [f64; 3],
    /// From `middle` to each target.
    offsets: [f64x8<S>; 3],
    /// A mass within the root of this is the target's own.
    own_distance_squared: f64,
    /// The potential and the acceleration for G = 1.
    sums: [f64x8<S>; 4],
    /// The same for each target, from the periodic images.
    image_sums: [f64x4<S>; 8],
}

/// The potential and the three accelerations in the cells of a patch.
#[inline(always)]
pub(super) fn field_in<S: Simd>(simd: S, plan: &Plan, task: &Task, patch: usize) -> [Cells; 4] {
    let (tree, width) = (&plan.patches.tree, plan.patches.cell_width(patch));
    let (region, summit) = (
        Region::of(tree, tree.leaves()[patch]),
        task.read(&plan.summit, 0),
    );
    let offset = |cell: usize| per_axis(|axis| width[axis] * (half(cell, axis) as f64 - 0.5));
    let masses = &plan.records.get(task, patch)[LEVEL_ENDS[2]..];
    let background = summit.background * width.iter().product::<f64>();
    let own_potential = -mean_inverse_distance(width);
    let mut field = [[0.0; _]; 4];
    for targets in 0..64 {
        let corner = region.octant(targets / 8).octant(targets % 8).corner;
        let mut walk = Walk {
            simd,
            plan,
            task,
            summit,
            middle: per_axis(|axis| corner[axis] + width[axis]),
            reach: width.map(|width| 0.5 * width),
            offsets: per_axis(|axis| f64x8::from_fn(simd, |cell| offset(cell)[axis])),
            own_distance_squared: 0.01 * shortest(width) * shortest(width),
            sums: [f64x8::splat(simd, 0.0); 4],
            image_sums: [f64x4::splat(simd, 0.0); 8],
        };
        walk.open(walk.enter(plan.hierarchy.top[0]), plan.tables.top);
        for cell in 0..8 {
            let mut rest = walk.image_sums[cell].to_array();
            rest[0] += own_potential * (masses[8 * targets + cell] - background);
            for ((field, sum), rest) in field.iter_mut().zip(&walk.sums).zip(rest) {
                field[morton_cell(8 * targets + cell)] = plan.tables.constant * (sum[cell] + rest);
            }
        }
    }
    field
}

impl<'t, S: Simd> Walk<'t, S> {
    fn enter(&self, node: Node) -> Opened<'t> {
        match node {
            Node::Parent(parent) => Opened::Parent(parent),
            Node::Patch(patch) => Opened::InPatch {
                record: self.plan.records.get(self.task, patch),
                index: 0,
            },
            Node::Empty => unreachable!("empty nodes are skipped"),
        }
    }

    /// Adds the children of a node that are far enough away, and opens the others.
    fn open(&mut self, node: Opened<'t>, region: Region) {
        let too_near = self.simd.vectorize(
            #[inline(always)]
            || self.add_children(node, region),
        );
        for octant in (0..8).filter(|&octant| too_near >> octant & 1 == 1) {
            let child = match node {
                Opened::Parent(parent) => {
                    self.enter(self.plan.hierarchy.parents[parent].children[octant])
                }
                Opened::InPatch { record, index } => Opened::InPatch {
                    record,
                    index: 8 * index + 1 + octant,
                },
            };
            self.open(child, region.octant(octant));
        }
    }

    /// Returns a bit for each child that must be opened.
    #[inline(always)]
    fn add_children(&mut self, node: Opened<'t>, region: Region) -> u8 {
        let (tables, summit, mut sums) = (&*self.plan.tables, self.summit, self.sums);
        let spans =
            [0, 7].map(|octant| per_axis(|axis| region.octant(octant).span(axis, tables.extent)));
        let separations = spans
            .map(|spans| per_axis(|axis| tables.nearest(self.middle[axis] - spans[axis].0, axis)));
        let gaps = separations
            .map(|to| per_axis(|axis| (to[axis].abs() - self.reach[axis]).max(0.0).powi(2)));
        let size = 0.5 * longest(region.width);
        let (monopoles, cells): (&[Monopole], &[f64]) = match node {
            Opened::Parent(parent) => (&summit.families[parent], &[]),
            Opened::InPatch { record, index } if index < 9 => {
                (&record.as_chunks().0[8 * index + 1..][..8], &[])
            }
            Opened::InPatch { record, index } => {
                (&[], &record[LEVEL_ENDS[2] + 8 * (index - 9)..][..8])
            }
        };
        let separation = |octant| per_axis(|axis| separations[half(octant, axis)][axis]);
        let background = |octant| {
            let [x, y, z] = per_axis(|axis| spans[half(octant, axis)][axis].1);
            summit.background * x * y * z
        };
        for (octant, mass) in cells.iter().enumerate() {
            self.attract(mass - background(octant), separation(octant), &mut sums);
        }
        let mut too_near = 0;
        for (octant, &[mass, ref offset @ ..]) in monopoles.iter().enumerate() {
            if matches!(node, Opened::Parent(parent) if self.plan.hierarchy.parents[parent].children[octant] == Node::Empty)
            {
                continue;
            }
            if tables.opens(
                size,
                per_axis(|axis| gaps[half(octant, axis)][axis]).iter().sum(),
            ) {
                too_near |= 1 << octant;
                continue;
            }
            let to_middle = separation(octant);
            self.attract(
                mass,
                per_axis(|axis| to_middle[axis] - offset[axis]),
                &mut sums,
            );
            // The mean density goes through the same approximation, so that its errors cancel and
            // leave the weakest perturbation intact.
            if tables.images.is_some() {
                self.attract(-background(octant), to_middle, &mut sums);
            }
        }
        self.sums = sums;
        too_near
    }

    /// Adds the field of a point mass and its images; `separation` leads from it to `middle`.
    #[inline(always)]
    fn attract(&mut self, mass: f64, separation: [f64; 3], sums: &mut [f64x8<S>; 4]) {
        let splat = |value| f64x8::splat(self.simd, value);
        let [x, y, z] = [
            self.offsets[0] + separation[0],
            self.offsets[1] + separation[1],
            self.offsets[2] + separation[2],
        ];
        let squared = x.mul_add(x, y.mul_add(y, z * z));
        let inverse = squared
            .simd_gt(self.own_distance_squared)
            .select(splat(1.0) / squared.sqrt(), splat(0.0));
        let potential = inverse * -mass;
        let pull = potential * inverse * inverse;
        *sums = [
            sums[0] + potential,
            x.mul_add(pull, sums[1]),
            y.mul_add(pull, sums[2]),
            z.mul_add(pull, sums[3]),
        ];
        if let Some(images) = &self.plan.tables.images {
            images.add(
                self.simd,
                mass,
                separation,
                self.reach,
                &mut self.image_sums,
            );
        }
    }
}
