//! The scheduler alone, on stencil graphs.

use std::hint::black_box;
use std::time::Instant;

use fluxweave_tasks::{Communicator, Executor, Graph, GraphBuilder, Options, Store};
use rayon::prelude::*;

/// A value on cache lines of its own.
#[derive(Clone, Copy)]
#[repr(align(128))]
struct Point(f64);

pub fn measure() {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    println!("A step of the solver's shape with empty tasks (best of 20)");
    println!("blocks  threads  build (ms)  ns per scheduled task  ns per traced task");
    for (side, threads) in [(14, 1), (14, cores), (14, 8 * cores), (34, 1)] {
        let mut executor = executor(threads);
        let building = best_seconds(20, || drop(solver_step(&mut executor, side)));
        let mut graph = solver_step(&mut executor, side);
        let running = best_seconds(20, || executor.run(&mut graph, 0).unwrap());
        let blocks = side.pow(3);
        let core_nanoseconds = 1e9 * running * threads.min(cores) as f64;
        println!(
            "{blocks:>6}  {threads:>7}  {:>10.2}  {:>21.0}  {:>18.0}",
            1e3 * building,
            core_nanoseconds / (8 * blocks) as f64,
            core_nanoseconds / graph.task_count() as f64
        );
    }

    println!(
        "\nThe smallest task that keeps 50% efficiency on a three-point stencil, {cores} threads"
    );
    println!("tasks per row  task graph (ns)  plain rayon (ns)");
    for width in [cores, 8 * cores, 256 * cores] {
        let stencil = Stencil {
            width,
            rows: 8192 * cores / width,
        };
        let mut executor = executor(cores);
        let graph = stencil.break_even(cores, |work| stencil.graph_seconds(&mut executor, work));
        let rayon = stencil.break_even(cores, |work| stencil.rayon_seconds(work));
        println!("{width:>13}  {:>15.0}  {:>16.0}", 1e9 * graph, 1e9 * rayon);
    }
}

fn executor(threads: usize) -> Executor {
    Executor::new(&Communicator::single(), Options::new(threads)).unwrap()
}

fn best_seconds(repeats: usize, mut action: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        action();
        start.elapsed().as_secs_f64()
    };
    (0..repeats).map(once).fold(f64::INFINITY, f64::min)
}

/// Four stages on a periodic cube of blocks. Each has a chain of four tasks that reads seven blocks,
/// and then a fifth task.
fn solver_step(executor: &mut Executor, side: usize) -> Graph {
    let blocks = side.pow(3);
    let states = [(); 3].map(|()| Store::new(vec![(); blocks]));
    let mut builder = GraphBuilder::new();
    let empty = builder.kind("empty", |_| Ok(()));
    let chain = builder.chain(&[empty; 4]);
    let offsets = [1, side, side * side].map(|stride| [stride, blocks - stride]);
    let wrap = |block: usize| {
        if block < blocks {
            block
        } else {
            block - blocks
        }
    };
    for stage in 0..4 {
        let (old, new) = (&states[stage % 3], &states[(stage + 1) % 3]);
        for block in 0..blocks {
            let neighbours = offsets
                .as_flattened()
                .iter()
                .map(|offset| wrap(block + offset));
            builder
                .task(chain, stage, block)
                .reads(old, block)
                .reads_each(old, neighbours)
                .writes(new, block);
        }
        for block in 0..blocks {
            builder.task(empty, stage, block).writes(new, block);
        }
    }
    builder.build(executor).unwrap()
}

#[derive(Clone, Copy)]
struct Stencil {
    width: usize,
    rows: usize,
}

/// A task's arithmetic: `work` operations that each wait for the last.
#[inline(never)]
fn update(inputs: [&Point; 3], work: usize) -> Point {
    let mean = (inputs[0].0 + inputs[1].0 + inputs[2].0) / 3.0;
    Point((0..work).fold(mean, |value, _| (value + 1.0).sqrt()))
}

impl Stencil {
    fn inputs(self, column: usize) -> [usize; 3] {
        [
            column.saturating_sub(1),
            column,
            (column + 1).min(self.width - 1),
        ]
    }

    /// The time of one task at which `threads` take twice the ideal, interpolated between sizes.
    fn break_even(self, threads: usize, mut seconds: impl FnMut(usize) -> f64) -> f64 {
        let tasks = (self.width * self.rows) as f64;
        let mut previous = (0.0, 0.0);
        for work in (0..).map(|power| 1 << power) {
            let serial = self.row_by_row(|old, new| {
                for (column, point) in new.iter_mut().enumerate() {
                    *point = update(self.inputs(column).map(|input| &old[input]), work);
                }
            });
            let (size, efficiency) = (serial / tasks, serial / (threads as f64 * seconds(work)));
            if efficiency >= 0.5 {
                return previous.0
                    + (size - previous.0) * (0.5 - previous.1) / (efficiency - previous.1);
            }
            if size > 2e-5 {
                break;
            }
            previous = (size, efficiency);
        }
        f64::INFINITY
    }

    fn row_by_row(self, advance: impl Fn(&[Point], &mut [Point])) -> f64 {
        let [mut old, mut new] = [(); 2].map(|()| vec![Point(1.0); self.width]);
        best_seconds(5, || {
            for _ in 0..self.rows {
                advance(black_box(&old), &mut new);
                std::mem::swap(&mut old, &mut new);
            }
        })
    }

    /// A parallel loop per row, called from inside the pool, where it is cheapest.
    fn rayon_seconds(self, work: usize) -> f64 {
        rayon::scope(|_| {
            self.row_by_row(|old, new| {
                new.par_iter_mut().enumerate().for_each(|(column, point)| {
                    *point = update(self.inputs(column).map(|input| &old[input]), work);
                });
            })
        })
    }

    fn graph_seconds(self, executor: &mut Executor, work: usize) -> f64 {
        let buffers = [(); 2].map(|()| Store::new(vec![Point(1.0); self.width]));
        let mut builder = GraphBuilder::new();
        let kind = builder.kind("update", {
            let buffers = buffers.clone();
            move |task| {
                let (old, new) = (&buffers[task.stage() % 2], &buffers[1 - task.stage() % 2]);
                *task.write(new, task.block()) = update(
                    self.inputs(task.block()).map(|input| task.read(old, input)),
                    work,
                );
                Ok(())
            }
        });
        for row in 0..self.rows {
            for column in 0..self.width {
                let task = builder.task(kind, row, column);
                task.reads_each(&buffers[row % 2], self.inputs(column))
                    .writes(&buffers[1 - row % 2], column);
            }
        }
        let mut graph = builder.build(executor).unwrap();
        best_seconds(5, || executor.run(&mut graph, 0).unwrap())
    }
}
