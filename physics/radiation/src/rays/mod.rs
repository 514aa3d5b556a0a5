//! Adaptive forward rays (Abel & Wandelt 2002), which conserve photons exactly.

mod march;
mod parcel;
mod plan;
mod ray;
mod sharing;
mod sweep;

use std::sync::Arc;

use fluxweave_tasks::{GraphBuilder, Key, Kind, Store, Task};

use self::march::{March, Rivals, Tally};
use self::parcel::Mailboxes;
use self::plan::{Inlet, Plan, Stop};
use self::ray::Ray;
use self::sharing::Fluxes;
use self::sweep::PORTS;
use crate::workspace::{Pass, Workspace, kind};

/// What the rays left at a stop.
#[derive(Default)]
struct Passage {
    /// The rays that go on, in order of source.
    ports: [Vec<Ray>; PORTS],
    /// The sources whose light came in, in ascending order.
    sources: Vec<usize>,
    /// The cells for each of them in turn.
    tallies: Vec<Tally>,
    absorbed: f64,
    escaped: f64,
}

impl Passage {
    fn tallies_of(&self, source: usize, cells: usize) -> Option<&[Tally]> {
        let index = self.sources.binary_search(&source).ok()?;
        Some(&self.tallies[index * cells..][..cells])
    }
}

#[derive(Default)]
struct Scratch {
    sources: Vec<usize>,
    tallies: Vec<Tally>,
    recombination: Vec<f64>,
    clear_flux: Vec<f64>,
    rivals: Vec<f64>,
    fractions: Vec<f64>,
}

pub(crate) struct Rays {
    workspace: Arc<Workspace>,
    plan: Plan,
    /// By stop.
    passages: Store<Passage>,
    /// By leaf.
    fluxes: Store<Fluxes>,
    outgoing: Mailboxes,
    incoming: Mailboxes,
}

impl Rays {
    pub fn new(workspace: &Arc<Workspace>, rays_per_cell: f64) -> Self {
        let plan = Plan::new(workspace, rays_per_cell);
        Self {
            workspace: workspace.clone(),
            passages: plan.stops.iter().map(|_| Passage::default()).collect(),
            fluxes: workspace.per_leaf(),
            outgoing: Mailboxes::new(plan.outgoing.len()),
            incoming: Mailboxes::new(plan.incoming.len()),
            plan,
        }
    }

    pub fn iterates(&self) -> bool {
        self.workspace.scene.sources.len() > 1
    }

    pub fn add_tasks(self: &Arc<Self>, builder: &mut GraphBuilder, stage: usize, pass: Pass) {
        let workspace = &self.workspace;
        builder.scratch(Scratch::default);
        let trace = kind(builder, self, move |rays, task| rays.trace(task, pass));
        let post = [
            kind(builder, self, Self::pack),
            kind(builder, self, Self::make_room),
        ];
        let gather = kind(builder, self, Self::gather);
        for wave in 0..self.plan.waves.len() {
            for index in self.plan.waves[wave].stops.clone() {
                let stop = &self.plan.stops[index];
                let slot = workspace.slot(stop.visit.leaf);
                let task = builder.task(trace, stage, stop.visit.leaf).arg(index);
                let task = stop.inlets.iter().fold(task, |task, inlet| match *inlet {
                    Inlet::Local { stop, .. } => task.reads(&self.passages, stop),
                    Inlet::Remote { parcel, .. } => task.reads(&self.incoming.parcels, parcel),
                });
                task.reads(&workspace.density, slot)
                    .reads(&self.fluxes, slot)
                    .writes(&self.passages, index);
            }
            self.add_messages(builder, stage, wave, post);
        }
        for (leaf, stops) in workspace.leaves().zip(&self.plan.stops_of_leaf) {
            let task = builder
                .task(gather, stage, leaf)
                .reads_each(&self.passages, stops.iter().copied());
            workspace
                .records(task, leaf)
                .writes(&self.fluxes, workspace.slot(leaf));
        }
    }

    fn add_messages(
        &self,
        builder: &mut GraphBuilder,
        stage: usize,
        wave: usize,
        [pack, make_room]: [Kind; 2],
    ) {
        let (length_key, parcel_key) = (Key::new("ray counts", wave), Key::new("rays", wave));
        let (wave, label) = (&self.plan.waves[wave], self.workspace.leaves().start);
        let Mailboxes { lengths, parcels } = &self.outgoing;
        for index in wave.outgoing.clone() {
            let dispatch = &self.plan.outgoing[index];
            let stops = dispatch.parts.iter().map(|&(stop, _)| stop);
            let task = builder
                .task(pack, stage, label)
                .arg(index)
                .reads_each(&self.passages, stops);
            task.writes(lengths, index).writes(parcels, index);
            builder.send(lengths, index, dispatch.peer, length_key, stage);
            builder.send(parcels, index, dispatch.peer, parcel_key, stage);
        }
        let Mailboxes { lengths, parcels } = &self.incoming;
        for index in wave.incoming.clone() {
            let peer = self.plan.incoming[index];
            builder.receive(lengths, index, peer, length_key, stage);
            builder
                .task(make_room, stage, label)
                .arg(index)
                .reads(lengths, index)
                .writes(parcels, index);
            builder.receive(parcels, index, peer, parcel_key, stage);
        }
    }

    fn pack(&self, task: &Task) {
        let parts = self.plan.outgoing[task.arg()].parts.iter();
        let parcel = task.write(&self.outgoing.parcels, task.arg());
        parcel::pack(
            parcel,
            parts.map(|&(stop, port)| &task.read(&self.passages, stop).ports[port][..]),
        );
        task.write(&self.outgoing.lengths, task.arg())[0] = parcel.len() as f64;
    }

    fn make_room(&self, task: &Task) {
        let len = task.read(&self.incoming.lengths, task.arg())[0] as usize;
        parcel::make_room(task.write(&self.incoming.parcels, task.arg()), len);
    }

    fn arrivals<'a>(&'a self, task: &'a Task, stop: &'a Stop) -> impl Iterator<Item = &'a [Ray]> {
        stop.inlets.iter().map(|inlet| match *inlet {
            Inlet::Local { stop, port } => &task.read(&self.passages, stop).ports[port][..],
            Inlet::Remote { parcel, part } => {
                parcel::part(task.read(&self.incoming.parcels, parcel), part)
            }
        })
    }

    /// Takes the rays through one stop. A source's dark rays end where none of its light comes with them.
    fn trace(&self, task: &Task, pass: Pass) {
        let Workspace {
            scene,
            tree,
            density,
            ..
        } = &*self.workspace;
        let stop = &self.plan.stops[task.arg()];
        let (block, slot) = (
            tree.leaves()[stop.visit.leaf],
            self.workspace.slot(stop.visit.leaf),
        );
        let Passage {
            ports,
            sources,
            tallies,
            absorbed,
            escaped,
        } = task.write(&self.passages, task.arg());
        ports.iter_mut().for_each(Vec::clear);
        (*absorbed, *escaped) = (0.0, 0.0);

        sources.clone_from(&stop.hosted);
        let bundles = self
            .arrivals(task, stop)
            .flat_map(|rays| rays.chunk_by(|a, b| a.source() == b.source()));
        sources.extend(
            bundles
                .filter(|rays| rays.iter().any(|ray| ray.photons > 0.0))
                .map(|rays| rays[0].source()),
        );
        sources.sort_unstable();
        sources.dedup();
        if sources.is_empty() {
            return;
        }

        let cells = scene.domain.cells_per_block();
        tallies.clear();
        tallies.resize(sources.len() * cells, Tally::default());
        let Scratch {
            recombination,
            clear_flux,
            rivals,
            ..
        } = &mut *task.scratch::<Scratch>();
        recombination.clear();
        recombination.extend(
            task.read(density, slot)
                .iter()
                .map(|&density| scene.gas.recombination_rate(density)),
        );
        if self.iterates() && pass == Pass::First {
            sharing::sum_clear_flux(scene, block, clear_flux);
        }
        for (&source, tallies) in sources.iter().zip(tallies.chunks_mut(cells)) {
            let rivals = match pass {
                Pass::First if self.iterates() => {
                    sharing::guess_rivals(scene, block, source, clear_flux, rivals)
                }
                Pass::First => Rivals::None,
                Pass::Later => task
                    .read(&self.fluxes, slot)
                    .rivals(scene, block, source, rivals),
            };
            let (corner, edge) = stop.visit.seen_from(scene, tree, source);
            let mut march = March {
                frame: &stop.frame,
                corner: corner.map(|lower| lower * f64::from(stop.frame.side) / edge),
                recombination,
                rivals,
                tallies,
                ports,
                absorbed: 0.0,
                escaped: 0.0,
            };
            if stop.hosted.contains(&source) {
                Ray::launch(source, scene.sources[source].rate).for_each(|ray| march.trace(ray));
            }
            for rays in self.arrivals(task, stop) {
                let own = rays[rays.partition_point(|ray| ray.source() < source)..].iter();
                own.take_while(|ray| ray.source() == source)
                    .for_each(|&ray| march.trace(ray));
            }
            *absorbed += march.absorbed;
            *escaped += march.escaped;
        }
    }

    /// Turns the tallies of a leaf's stops into its ionised fractions.
    fn gather(&self, task: &Task) {
        let Workspace { scene, tree, .. } = &*self.workspace;
        let (slot, cells) = (
            self.workspace.slot(task.block()),
            scene.domain.cells_per_block(),
        );
        let passages = || {
            self.plan.stops_of_leaf[slot]
                .iter()
                .map(|&stop| task.read(&self.passages, stop))
        };
        let Scratch {
            sources,
            tallies,
            fractions,
            ..
        } = &mut *task.scratch::<Scratch>();
        sources.clear();
        sources.extend(passages().flat_map(|passage| &passage.sources));
        sources.sort_unstable();
        sources.dedup();
        fractions.clear();
        fractions.resize(cells, 0.0);
        let mut fluxes = self.iterates().then(|| task.write(&self.fluxes, slot));
        fluxes.iter_mut().for_each(|fluxes| fluxes.clear(cells));
        for &source in sources.iter() {
            tallies.clear();
            tallies.resize(cells, Tally::default());
            for part in passages().filter_map(|passage| passage.tallies_of(source, cells)) {
                tallies
                    .iter_mut()
                    .zip(part)
                    .for_each(|(sum, part)| sum.merge(part));
            }
            // Shares add up to 1 only to the tolerance, but light that comes through leaves no doubt.
            for (fraction, tally) in fractions
                .iter_mut()
                .zip(&*tallies)
                .filter(|(_, tally)| tally.balanced > 0.0)
            {
                *fraction = if tally.shaded {
                    (*fraction + tally.balanced / tally.volume).min(1.0)
                } else {
                    1.0
                };
            }
            if let Some(fluxes) = &mut fluxes {
                fluxes.push(scene, tree.leaves()[task.block()], source, tallies);
            }
        }
        let absorbed = passages().map(|passage| passage.absorbed).sum();
        let escaped = passages().map(|passage| passage.escaped).sum();
        self.workspace.record(task, fractions, absorbed, escaped);
    }
}
