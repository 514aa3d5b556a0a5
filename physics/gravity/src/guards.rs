//! The potential's guard cells, on which the conservation of energy rests.

use std::sync::Arc;

use fluxweave_mesh::{Face, Neighbour, Tree};
use fluxweave_tasks::{GraphBuilder, Store, Task};

use crate::patches::Shares;
use crate::records::Records;
use crate::{Field, TASK_NAME, half};

pub(crate) struct Guards {
    mesh: Tree,
    shares: Shares,
    /// The potential in the outermost layer of cells on each of a leaf's six faces.
    layers: Arc<Records>,
    /// For each group, the slots of `layers` that it reads.
    sources: Vec<Vec<usize>>,
}

/// Finds the cells of one face in a cubic array.
#[derive(Clone, Copy)]
struct Plane {
    first: usize,
    strides: [usize; 2],
}

impl Plane {
    /// The layer `depth` cells in from `face` of an array with `side` cells and `padding` guards.
    fn new(side: usize, padding: usize, face: Face, depth: usize) -> Self {
        let padded = side + 2 * padding;
        let stride = |axis: usize| padded.pow(axis as u32);
        let layer = [depth, padded - 1 - depth][face.side];
        let strides = along(face).map(stride);
        Self {
            first: layer * stride(face.axis) + padding * (strides[0] + strides[1]),
            strides,
        }
    }

    fn at(self, u: usize, v: usize) -> usize {
        self.first + u * self.strides[0] + v * self.strides[1]
    }
}

/// The axes that run along a face.
fn along(face: Face) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][face.axis]
}

#[inline(always)]
fn for_each_cell(side: usize, mut visit: impl FnMut(usize, usize)) {
    for v in 0..side {
        for u in 0..side {
            visit(u, v);
        }
    }
}

impl Guards {
    pub fn new(mesh: &Tree, shares: Shares, previous: Option<&Self>) -> Arc<Self> {
        let record_len = 6 * mesh.domain().block_side().pow(2);
        let needs = |rank| {
            let owned = shares.items_of(rank);
            move |leaf| {
                let borders = |face| {
                    mesh.neighbour(leaf, face)
                        .leaves()
                        .iter()
                        .any(|other| owned.contains(other))
                };
                if Face::all(3).any(borders) {
                    record_len
                } else {
                    0
                }
            }
        };
        let layers = Records::new(
            shares.clone(),
            record_len,
            needs,
            previous.map(|old| &*old.layers),
        );
        let sources = |group| {
            layers.slots(|slots| {
                for leaf in shares.items(group) {
                    for face in Face::all(3) {
                        mesh.neighbour(leaf, face)
                            .leaves()
                            .iter()
                            .for_each(|&other| slots.add(other));
                    }
                }
            })
        };
        let sources = shares.groups().map(sources).collect();
        Arc::new(Self {
            mesh: mesh.clone(),
            shares,
            layers,
            sources,
        })
    }

    pub fn append(
        self: &Arc<Self>,
        builder: &mut GraphBuilder,
        stage: usize,
        fields: &Store<Field>,
    ) {
        let side = self.mesh.domain().block_side();
        self.layers.append(
            builder,
            stage,
            "gravity guards",
            fields,
            move |_, field, record| {
                for (face, layer) in Face::all(3).zip(record.chunks_exact_mut(side * side)) {
                    let plane = Plane::new(side, 1, face, 1);
                    for (v, row) in layer.chunks_exact_mut(side).enumerate() {
                        for (u, value) in row.iter_mut().enumerate() {
                            *value = field.potential[plane.at(u, v)];
                        }
                    }
                }
            },
        );
        let (this, output) = (Arc::clone(self), fields.clone());
        let fill = builder.kind(TASK_NAME, move |task| {
            for leaf in this.shares.items(task.arg()) {
                let field = task.write(&output, this.shares.slot(leaf));
                Face::all(3).for_each(|face| this.fill(task, leaf, face, field));
            }
            Ok(())
        });
        for (group, sources) in self.sources.iter().enumerate() {
            (builder
                .task(fill, stage, self.shares.items(group).start)
                .arg(group))
            .reads_each(&self.layers.store, sources.iter().copied())
            .writes_range(fields, self.shares.slots(group));
        }
    }

    /// At a level jump, the face lies a third of the way from the fine cells to the coarse one.
    /// Each fine face adds its own cell's departure from the mean of the four, so that the slope
    /// along the face is not taken for one across it.
    fn fill(&self, task: &Task, leaf: usize, face: Face, field: &mut Field) {
        let (side, id) = (self.mesh.domain().block_side(), self.mesh.leaves()[leaf]);
        let [guard, edge, inner] = [0, 1, 2].map(|depth| Plane::new(side, 1, face, depth));
        let layer = |other| &self.layers.get(task, other)[face.opposite().index() * side * side..];
        let four = |u: usize, v: usize| {
            [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(du, dv)| (2 * u + du, 2 * v + dv))
        };
        let mean = |[a, b, c, d]: [f64; 4]| 0.25 * ((a + d) + (b + c));
        let potential = &mut field.potential[..];
        match self.mesh.neighbour(leaf, face) {
            Neighbour::Boundary => {
                let plain = Plane::new(side, 0, face, 0);
                let width = self.mesh.domain().cell_width(id.level)[face.axis];
                let outwards = 2.0 * width * f64::from(face.offset()[face.axis]);
                for_each_cell(side, |u, v| {
                    let pull = field.acceleration[face.axis][plain.at(u, v)];
                    potential[guard.at(u, v)] = potential[inner.at(u, v)] - outwards * pull;
                });
            }
            Neighbour::Same(other) => {
                let other = layer(other);
                for_each_cell(side, |u, v| potential[guard.at(u, v)] = other[u + side * v]);
            }
            Neighbour::Coarser(other) => {
                let [du, dv] = along(face).map(|axis| half(id.child_index(), axis) * side / 2);
                let coarse = &layer(other)[du + side * dv..];
                for_each_cell(side / 2, |u, v| {
                    let fine = mean(four(u, v).map(|(u, v)| potential[edge.at(u, v)]));
                    let rise = (coarse[u + side * v] - fine) * (2.0 / 3.0);
                    for (u, v) in four(u, v) {
                        potential[guard.at(u, v)] = potential[edge.at(u, v)] + rise;
                    }
                });
            }
            Neighbour::Finer(others) => {
                for (quarter, &other) in others.iter().enumerate() {
                    let (other, [du, dv]) = (
                        layer(other),
                        [0, 1].map(|axis| half(quarter, axis) * side / 2),
                    );
                    for_each_cell(side / 2, |u, v| {
                        let fine = mean(four(u, v).map(|(u, v)| other[u + side * v]));
                        let own = potential[edge.at(u + du, v + dv)];
                        potential[guard.at(u + du, v + dv)] = own + (fine - own) * (4.0 / 3.0);
                    });
                }
            }
        }
    }
}
