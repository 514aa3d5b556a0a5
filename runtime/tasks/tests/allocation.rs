//! Replaying a graph allocates nothing. It is a program of its own because it counts for all threads.

use std::process::ExitCode;

use fluxweave_allocation_counter::{requests, run_alone};
use fluxweave_tasks::{Communicator, Executor, GraphBuilder, Options, Reduction, Store};

fn main() -> ExitCode {
    run_alone("runs_allocate_nothing", runs_allocate_nothing)
}

fn runs_allocate_nothing() {
    const BLOCKS: usize = 1000;
    const STEPS: u64 = 200;
    let world = Communicator::single();
    for threads in [1, 2, 16] {
        let mut executor = Executor::new(&world, Options::new(threads)).unwrap();
        let (values, gate) = (Store::new(vec![0; BLOCKS]), Store::single(()));
        let mut builder = GraphBuilder::new();
        builder.scratch(|| vec![1_u64; 100]);
        let idle = builder.kind("idle", |_| Ok(()));
        let count = builder.kind("count", {
            let values = values.clone();
            move |task| {
                *task.write(&values, task.block()) += task.scratch::<Vec<u64>>()[0];
                Ok(())
            }
        });
        let chain = builder.chain(&[idle, count]);
        for stage in 0..2 {
            // The gate frees far more tasks at once than a deque holds.
            builder.task(idle, stage, 0).writes(&gate, 0);
            for block in 0..BLOCKS {
                builder
                    .task(chain, stage, block)
                    .reads(&gate, 0)
                    .writes(&values, block);
            }
        }
        let mut graph = builder.build(&mut executor).unwrap();
        let mut reduction = Reduction::new(1, 1, 1);

        let before = requests();
        for step in 0..STEPS {
            executor.run(&mut graph, step).unwrap();
            world.all_reduce(&mut reduction).unwrap();
        }
        assert_eq!(requests(), before, "{threads} threads");
        assert_eq!(*values.read(), [2 * STEPS; BLOCKS]);
    }
}
