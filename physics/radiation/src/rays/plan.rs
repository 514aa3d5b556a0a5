//! One rank's share of the sweeps: its visits, and the parcels of rays that it sends and receives.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::ops::Range;

use fluxweave_mesh::Neighbour;

use super::march::Frame;
use super::sweep::{PORTS, Sweeps, Visit, reach};
use crate::workspace::Workspace;

/// A visit to one of this rank's leaves.
pub(super) struct Stop {
    pub visit: Visit,
    pub frame: Frame,
    /// The sources whose rays start here, in ascending order.
    pub hosted: Vec<usize>,
    /// In an order that does not depend on the partition.
    pub inlets: Vec<Inlet>,
}

#[derive(Clone, Copy)]
pub(super) enum Inlet {
    Local { stop: usize, port: usize },
    Remote { parcel: usize, part: usize },
}

/// The rays of one wave for another rank: each part is a stop and one of its ports.
pub(super) struct Dispatch {
    pub peer: usize,
    pub parts: Vec<(usize, usize)>,
}

/// Indices into the lists of a [`Plan`].
pub(super) struct Wave {
    pub stops: Range<usize>,
    pub outgoing: Range<usize>,
    pub incoming: Range<usize>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub waves: Vec<Wave>,
    pub stops: Vec<Stop>,
    pub outgoing: Vec<Dispatch>,
    /// The rank that sends each parcel.
    pub incoming: Vec<usize>,
    /// For each of this rank's leaves, its stops.
    pub stops_of_leaf: Vec<Vec<usize>>,
}

impl Plan {
    pub fn new(workspace: &Workspace, rays_per_cell: f64) -> Self {
        let sweeps = Sweeps::new(&workspace.scene, &workspace.tree);
        let owner = |visit: usize| workspace.partition.owner(sweeps.visits[visit].leaf);
        let mut plan = Self {
            stops_of_leaf: vec![Vec::new(); workspace.leaves().len()],
            ..Self::default()
        };
        let mut inlets = vec![Vec::new(); sweeps.visits.len()];
        for wave in sweeps.waves() {
            let (first_stop, first_out, first_in) =
                (plan.stops.len(), plan.outgoing.len(), plan.incoming.len());
            let mut outgoing = BTreeMap::<usize, Vec<_>>::new();
            let mut incoming = BTreeMap::new();
            for visit in wave {
                let (sender, stop) = (owner(visit), plan.stops.len());
                let mut open = [false; PORTS];
                for link in sweeps.links_from(visit) {
                    let (receiver, port) = (owner(link.to), link.port);
                    open[port] = true;
                    match (sender == workspace.rank, receiver == workspace.rank) {
                        (true, true) => inlets[link.to].push(Inlet::Local { stop, port }),
                        (true, false) => outgoing.entry(receiver).or_default().push((stop, port)),
                        (false, true) => {
                            let (parcel, parts) = incoming.entry(sender).or_insert_with(|| {
                                plan.incoming.push(sender);
                                (plan.incoming.len() - 1, 0)
                            });
                            inlets[link.to].push(Inlet::Remote {
                                parcel: *parcel,
                                part: *parts,
                            });
                            *parts += 1;
                        }
                        (false, false) => {}
                    }
                }
                if sender == workspace.rank {
                    let (inlets, visit) =
                        (std::mem::take(&mut inlets[visit]), sweeps.visits[visit]);
                    plan.stops_of_leaf[workspace.slot(visit.leaf)].push(stop);
                    plan.stops.push(Stop {
                        visit,
                        frame: frame(workspace, visit, open, rays_per_cell),
                        hosted: visit.hosted_sources(&workspace.scene, &workspace.tree),
                        inlets,
                    });
                }
            }
            plan.outgoing.extend(
                outgoing
                    .into_iter()
                    .map(|(peer, parts)| Dispatch { peer, parts }),
            );
            plan.waves.push(Wave {
                stops: first_stop..plan.stops.len(),
                outgoing: first_out..plan.outgoing.len(),
                incoming: first_in..plan.incoming.len(),
            });
        }
        plan
    }
}

fn frame(workspace: &Workspace, visit: Visit, open: [bool; PORTS], rays_per_cell: f64) -> Frame {
    let Workspace { scene, tree, .. } = workspace;
    let width = scene.domain.cell_width(tree.leaves()[visit.leaf].level);
    Frame {
        side: scene.domain.block_side() as i32,
        mirrored: visit.mirrored,
        width,
        spacing: width[0].min(width[1]).min(width[2]) / rays_per_cell.sqrt(),
        reach: from_fn(|axis| reach(scene, axis) * scene.unit[axis]),
        finer_beyond: from_fn(|axis| {
            matches!(
                tree.neighbour(visit.leaf, visit.exit(axis)),
                Neighbour::Finer(_)
            )
        }),
        open,
    }
}
