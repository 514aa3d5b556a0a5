//! Which leaves should be finer or coarser.

use std::f64::consts::PI;
use std::sync::Arc;

use fluxweave_mesh::Wish;
use fluxweave_mhd::variable::FLUID;
use fluxweave_mhd::{Block, Sensor};
use fluxweave_setups::{Program, RefineVariable};
use fluxweave_tasks::{Executor, Store, Task, TaskResult};

use crate::error::Error;
use crate::model::Model;
use crate::primitives::Cell;
use crate::stage::guards::Guards;
use crate::stage::{Fields, Workspace};

/// The cost of a block of pure DG, and what finite volumes in all its tiles add to that.
const PLAIN_COST: u8 = 32;
const BLENDING_COST: f64 = 40.0;
/// A block is kept until it resolves the Jeans length this much better than asked.
const JEANS_HYSTERESIS: f64 = 2.5;
const WISHES: [Wish; 3] = [Wish::Coarsen, Wish::Keep, Wish::Refine];

/// One entry for each leaf of every rank.
pub(super) struct Poll {
    pub wishes: Vec<Wish>,
    pub costs: Vec<u64>,
}

/// A leaf's wish for the flow in it, its wish for the setup's region, and its cost.
type Ballot = [u8; 3];

pub(super) fn poll(fields: &Fields, executor: &mut Executor, step: u64) -> Result<Poll, Error> {
    let (mesh, mut builder) = (&fields.mesh, fields.builder());
    let ballots: Store<Ballot> = Store::new(vec![[0; 3]; mesh.local.len()]);
    let guards = Guards::exchange(&mut builder, fields, 0, 0);
    let estimate = builder.kind("estimate", {
        let (guards, ballots) = (Arc::clone(&guards), ballots.clone());
        let region = mesh
            .model
            .setup
            .refine
            .region
            .as_ref()
            .map(|region| Program::new([region]));
        move |task| vote(&guards, region.as_ref(), &ballots, task)
    });
    for (slot, leaf) in mesh.local.clone().enumerate() {
        guards
            .declare(builder.task(estimate, 0, leaf), leaf)
            .reads(&fields.status, slot)
            .writes(&ballots, slot);
    }
    let mut graph = builder.build(executor)?;
    executor.run(&mut graph, step)?;

    let ballots = executor
        .communicator()
        .all_gather(&ballots.read())?
        .concat();
    let for_flow: Vec<_> = ballots
        .iter()
        .map(|ballot| WISHES[usize::from(ballot[0])])
        .collect();
    let buffered = mesh.tree.spread(&for_flow);
    Ok(Poll {
        wishes: buffered
            .into_iter()
            .zip(&ballots)
            .map(|(wish, ballot)| wish.max(WISHES[usize::from(ballot[1])]))
            .collect(),
        costs: ballots.iter().map(|ballot| u64::from(ballot[2])).collect(),
    })
}

fn vote(
    guards: &Guards,
    region: Option<&Program>,
    ballots: &Store<Ballot>,
    task: &Task,
) -> TaskResult {
    let (fields, workspace) = (&guards.fields, &mut *task.scratch::<Workspace>());
    let (mesh, time) = (&fields.mesh, task.read(&fields.attempt, 0).time);
    let (model, slot) = (&mesh.model, task.block() - mesh.local.start);
    let (refine, level) = (&model.setup.refine, mesh.id(slot).level);
    let finest = u8::try_from(refine.levels)?;

    guards.fill(task, time, workspace)?;
    let stencil = guards.stencil(task, &workspace.ghosts);
    let estimates = refine.variables.iter().map(|&variable| {
        model
            .operator
            .estimate(&stencil, sensor(model, variable), refine.filter)
    });
    let estimate = estimates.fold(0.0, f64::max);
    let for_estimate = choose(
        estimate > refine.refine_above,
        estimate > refine.coarsen_below,
    );
    let for_jeans = refine.jeans_cells.map_or(Wish::Coarsen, |wanted| {
        let cells = jeans_length(model, stencil.own)
            / model
                .domain
                .cell_width(level)
                .into_iter()
                .fold(0.0, f64::max);
        choose(cells < wanted, cells < JEANS_HYSTERESIS * wanted)
    });
    let for_flow = for_estimate
        .max(for_jeans)
        .min(Wish::towards(level, finest));

    let mut needed = 0.0f64;
    if let Some(region) = region {
        let levels = workspace
            .samples
            .at(region, &mesh.patch(slot), time, |_, _| 0.5);
        if let Some(cell) = levels.iter().position(|level| level.is_nan()) {
            let message = format!(
                "the level is not a number at {}",
                mesh.place(task.block(), cell)
            );
            return Err(model
                .setup
                .error("refine.region", message)
                .to_string()
                .into());
        }
        needed = levels.iter().copied().fold(0.0, f64::max).ceil();
    }
    let for_region = Wish::towards(level, (needed as u8).min(finest));
    let cost =
        PLAIN_COST + (BLENDING_COST * task.read(&fields.status, slot).report.blended_work()) as u8;
    *task.write(ballots, slot) = [for_flow as u8, for_region as u8, cost];
    Ok(())
}

fn choose(refine: bool, keep: bool) -> Wish {
    WISHES[if refine { 2 } else { usize::from(keep) }]
}

fn sensor(model: &Model, variable: RefineVariable) -> Sensor {
    match variable {
        RefineVariable::Density => Sensor::Density,
        RefineVariable::Pressure => Sensor::Pressure,
        RefineVariable::Energy => Sensor::Energy,
        RefineVariable::Speed => Sensor::Speed,
        RefineVariable::MagneticPressure => Sensor::MagneticPressure,
        RefineVariable::Species(index) => Sensor::Fraction(FLUID + index),
        RefineVariable::Tracer(index) => {
            Sensor::Fraction(model.operator.gas().species().end + index)
        }
    }
}

/// The shortest Jeans length in a block.
fn jeans_length(model: &Model, block: &Block) -> f64 {
    let constant = model
        .setup
        .gravity
        .as_ref()
        .map_or(0.0, |gravity| gravity.constant);
    let squared = model.layout().sites().iter().map(|&site| {
        let cell = Cell::new(model.operator.gas(), |variable| block.get(site, variable));
        PI * cell.gamma * cell.pressure / (constant * cell.density * cell.density)
    });
    squared.fold(f64::INFINITY, f64::min).sqrt()
}
