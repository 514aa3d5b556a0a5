//! Reverse tracing along HEALPix cones through an octree, after TreeRay (Wünsch et al. 2021).

mod cone;
mod nodes;
mod sources;
mod walk;

use std::sync::Arc;

use fluxweave_tasks::{GraphBuilder, Key, Message, Store, Task};

use self::cone::Observer;
use self::nodes::{Forest, Node, Opening, Territory};
use self::sources::SourceTree;
use self::walk::Grid;
use crate::workspace::{Pass, Workspace, kind};

const WORDS_PER_NODE: usize = size_of::<Node>() / size_of::<f64>();

/// Another rank that has leaves.
struct Peer {
    rank: usize,
    /// How many nodes it needs of each of this rank's leaves.
    needs: Vec<usize>,
}

#[derive(Default)]
struct Scratch {
    cones: cone::Scratch,
    fractions: Vec<f64>,
}

pub(crate) struct TreeRay {
    workspace: Arc<Workspace>,
    sources: SourceTree,
    opening: Opening,
    peers: Vec<Peer>,
    /// By leaf: its cells' flux in the last pass, and its nodes.
    fluxes: Store<Vec<f64>>,
    nodes: Store<Vec<Node>>,
    /// By peer.
    outgoing: Store<Message>,
    incoming: Store<Message>,
    forest: Store<Forest>,
}

impl TreeRay {
    pub fn new(workspace: &Arc<Workspace>, nside: u32, opening_angle: f64) -> Self {
        let Workspace {
            scene,
            tree,
            partition,
            rank,
            ..
        } = &**workspace;
        let opening = Opening::new(tree, opening_angle);
        let forest = Forest::new(scene, tree, opening, partition, *rank);
        let has_leaves = |rank: usize| !partition.range(rank).is_empty();
        let peers: Vec<_> = (0..partition.ranks())
            .filter(|&other| other != *rank && has_leaves(other) && has_leaves(*rank))
            .map(|rank| {
                let territory = Territory::new(scene, tree, partition.range(rank));
                let needs = workspace
                    .leaves()
                    .map(|leaf| territory.nodes_needed(scene, tree, opening, leaf));
                Peer {
                    rank,
                    needs: needs.collect(),
                }
            })
            .collect();
        let message = |nodes: usize| Message::new(nodes * WORDS_PER_NODE);
        Self {
            workspace: workspace.clone(),
            sources: SourceTree::new(scene, nside, opening_angle),
            opening,
            fluxes: workspace.per_leaf(),
            nodes: workspace.per_leaf(),
            outgoing: peers
                .iter()
                .map(|peer| message(peer.needs.iter().sum()))
                .collect(),
            incoming: peers
                .iter()
                .map(|peer| message(forest.node_count(partition.range(peer.rank))))
                .collect(),
            forest: Store::single(forest),
            peers,
        }
    }

    pub fn iterates(&self) -> bool {
        !self.sources.is_one_point()
    }

    pub fn add_tasks(self: &Arc<Self>, builder: &mut GraphBuilder, stage: usize, pass: Pass) {
        let workspace = &self.workspace;
        let (leaves, slots) = (workspace.leaves(), 0..workspace.leaves().len());
        if leaves.is_empty() {
            return;
        }
        builder.scratch(Scratch::default);
        let grow = kind(builder, self, move |treeray, task| treeray.grow(task, pass));
        let [pack, join, observe] =
            [Self::pack, Self::join, Self::observe].map(|method| kind(builder, self, method));
        for (slot, leaf) in leaves.clone().enumerate() {
            let task = builder.task(grow, stage, leaf).writes(&self.nodes, slot);
            task.reads(&workspace.density, slot)
                .reads(&self.fluxes, slot);
        }
        let key = Key::new("treeray nodes", 0);
        for (index, peer) in self.peers.iter().enumerate() {
            let task = builder.task(pack, stage, leaves.start).arg(index);
            task.reads_range(&self.nodes, slots.clone())
                .writes(&self.outgoing, index);
            builder.send(&self.outgoing, index, peer.rank, key, stage);
            builder.receive(&self.incoming, index, peer.rank, key, stage);
        }
        let task = builder
            .task(join, stage, leaves.start)
            .reads_range(&self.nodes, slots);
        task.reads_range(&self.incoming, 0..self.peers.len())
            .writes(&self.forest, 0);
        for (slot, leaf) in leaves.enumerate() {
            let task = builder
                .task(observe, stage, leaf)
                .reads(&self.forest, 0)
                .reads(&workspace.density, slot);
            workspace.records(task, leaf).writes(&self.fluxes, slot);
        }
    }

    fn grow(&self, task: &Task, pass: Pass) {
        let Workspace { scene, density, .. } = &*self.workspace;
        let slot = self.workspace.slot(task.block());
        let fluxes = task.read(&self.fluxes, slot);
        let cells = task
            .read(density, slot)
            .iter()
            .enumerate()
            .map(|(cell, &density)| Node {
                recombination: scene.gas.recombination_rate(density),
                flux: if pass == Pass::First {
                    0.0
                } else {
                    fluxes[cell]
                },
            });
        nodes::build_leaf(
            task.write(&self.nodes, slot),
            scene.domain.block_side(),
            cells,
        );
    }

    fn pack(&self, task: &Task) {
        let leaves = task.read_range(&self.nodes, 0..self.nodes.len());
        let mut room: &mut [Node] =
            bytemuck::cast_slice_mut(&mut task.write(&self.outgoing, task.arg())[..]);
        for (nodes, &needed) in leaves.iter().zip(&self.peers[task.arg()].needs) {
            let (part, rest) = room.split_at_mut(needed);
            part.copy_from_slice(&nodes[..needed]);
            room = rest;
        }
    }

    fn join(&self, task: &Task) {
        let forest = task.write(&self.forest, 0);
        for (leaf, nodes) in self
            .workspace
            .leaves()
            .zip(task.read_range(&self.nodes, 0..self.nodes.len()))
        {
            forest.leaves_mut(leaf..leaf + 1).copy_from_slice(nodes);
        }
        for (peer, message) in self
            .peers
            .iter()
            .zip(task.read_range(&self.incoming, 0..self.peers.len()))
        {
            let leaves = self.workspace.partition.range(peer.rank);
            forest
                .leaves_mut(leaves)
                .copy_from_slice(bytemuck::cast_slice(message));
        }
        forest.sum_blocks(&self.workspace.tree);
    }

    fn observe(&self, task: &Task) {
        let Workspace {
            scene,
            tree,
            density,
            ..
        } = &*self.workspace;
        let (leaf, slot) = (task.block(), self.workspace.slot(task.block()));
        let block = tree.leaves()[leaf];
        let observer = Observer {
            scene,
            grid: &Grid::new(scene, tree, task.read(&self.forest, 0), self.opening),
            sources: &self.sources,
            leaf,
            width: scene.domain.cell_width(block.level),
        };
        let Scratch { cones, fractions } = &mut *task.scratch::<Scratch>();
        let fluxes = task.write(&self.fluxes, slot);
        fractions.clear();
        fluxes.clear();
        let mut absorbed = 0.0;
        for (centre, &density) in scene.centres(block).zip(task.read(density, slot)) {
            let recombination = scene.gas.recombination_rate(density);
            let (fraction, flux) = observer.observe(centre, recombination, cones);
            fractions.push(fraction);
            fluxes.push(flux);
            absorbed += fraction * recombination;
        }
        self.workspace.record(
            task,
            fractions,
            absorbed * self.workspace.cell_volume(leaf),
            0.0,
        );
    }
}
