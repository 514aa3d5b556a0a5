//! Heat flow on a ring, on the runtime alone: chains, scratch, messages and a reduction.
//!
//! `cargo run --release -p fluxweave-tasks --example heat`; built with `--features mpi`, it also
//! runs under `mpirun`. The printed bits are the same for any number of threads and ranks.

use fluxweave_tasks::{
    Communicator, Error, ExactSum, Executor, Graph, GraphBuilder, Key, Message, Options, Reduction,
    Store,
};

const BLOCKS: usize = 64;
const CELLS: usize = 256;
const STEPS: u64 = 500;

type Block = [f64; CELLS];

/// A block with one cell of each neighbour.
struct Padded([f64; CELLS + 2]);

/// One step is two stages, from one buffer to the other and back.
fn build_step(
    executor: &mut Executor,
    buffers: &[Store<Block>; 2],
    first: usize,
) -> Result<Graph, Error> {
    let (rank, ranks) = (
        executor.communicator().rank(),
        executor.communicator().size(),
    );
    let count = buffers[0].len();
    let mut builder = GraphBuilder::new();
    builder.scratch(|| Padded([0.0; CELLS + 2]));

    for stage in 0..2 {
        let (old, new) = (&buffers[stage], &buffers[1 - stage]);
        // Slot 0 is the rank's lowest cell and slot 1 its highest. Without peers the ring is closed.
        let edges: Store<Message> = (0..2).map(|_| Message::new(1)).collect();
        let halos = if ranks == 1 {
            edges.clone()
        } else {
            (0..2).map(|_| Message::new(1)).collect()
        };

        let pack = builder.kind("pack", {
            let (old, edges) = (old.clone(), edges.clone());
            move |task| {
                task.write(&edges, 0)[0] = task.read(&old, 0)[0];
                task.write(&edges, 1)[0] = task.read(&old, count - 1)[CELLS - 1];
                Ok(())
            }
        });
        let pad = builder.kind("pad", {
            let (old, halos) = (old.clone(), halos.clone());
            move |task| {
                let (own, mut padded) = (task.arg(), task.scratch::<Padded>());
                padded.0[1..=CELLS].copy_from_slice(&task.read(&old, own)[..]);
                padded.0[0] = if own > 0 {
                    task.read(&old, own - 1)[CELLS - 1]
                } else {
                    task.read(&halos, 1)[0]
                };
                padded.0[CELLS + 1] = if own + 1 < count {
                    task.read(&old, own + 1)[0]
                } else {
                    task.read(&halos, 0)[0]
                };
                Ok(())
            }
        });
        let diffuse = builder.kind("diffuse", {
            let new = new.clone();
            move |task| {
                let padded = task.scratch::<Padded>();
                for (cell, near) in task
                    .write(&new, task.arg())
                    .iter_mut()
                    .zip(padded.0.windows(3))
                {
                    *cell = 0.25 * near[0] + 0.5 * near[1] + 0.25 * near[2];
                }
                Ok(())
            }
        });
        let update = builder.chain(&[pad, diffuse]);

        builder
            .task(pack, stage, first)
            .reads_each(old, [0, count - 1])
            .writes_range(&edges, 0..2);
        if ranks > 1 {
            let neighbours = [(rank + ranks - 1) % ranks, (rank + 1) % ranks];
            for side in 0..2 {
                let key = Key::new("edge", 2 * stage + side);
                builder.send(&edges, side, neighbours[side], key, stage);
                builder.receive(&halos, side, neighbours[1 - side], key, stage);
            }
        }
        for own in 0..count {
            let sides = [(own == 0).then_some(1), (own + 1 == count).then_some(0)];
            builder
                .task(update, stage, first + own)
                .arg(own)
                .reads_range(old, own.saturating_sub(1)..count.min(own + 2))
                .reads_each(&halos, sides.into_iter().flatten())
                .writes(new, own);
        }
    }
    builder.build(executor)
}

fn simulate(world: &Communicator) -> Result<(), Error> {
    if world.size() > BLOCKS {
        return Err(Error::Launch(format!(
            "this example takes at most {BLOCKS} ranks"
        )));
    }
    let mut executor = Executor::new(world, Options::new(world.plan_threads(None).threads))?;
    let [first, end] = [world.rank(), world.rank() + 1].map(|rank| BLOCKS * rank / world.size());
    let initial = |own: usize| [((first + own) % 3) as f64; CELLS];
    let buffers = [(); 2].map(|()| Store::new(executor.map("initial", end - first, initial)));
    let mut graph = build_step(&mut executor, &buffers, first)?;
    for step in 1..=STEPS {
        executor.run(&mut graph, step)?;
    }

    let squares: ExactSum = buffers[0]
        .read()
        .iter()
        .flatten()
        .map(|heat| heat * heat)
        .collect();
    let mut total = Reduction::new(1, 0, 0);
    total.add(0, &squares);
    world.all_reduce(&mut total)?;
    if world.rank() == 0 {
        println!("sum of squares after {STEPS} steps: {:?}", total.sum(0));
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let world = Communicator::world()?;
    simulate(&world).or_else(|error| world.fail(&error, 1))
}
