//! Seeded random programs give what a plain loop over their tasks gives.

use fluxweave_tasks::{Communicator, Executor, GraphBuilder, Key, Message, Store};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{SCHEDULES, executor};

const REPLAYS: u64 = 3;

/// Mixes the slots that it reads into those that it writes, in a way that depends on order.
#[derive(Clone)]
struct Operation {
    rank: usize,
    reads: Vec<usize>,
    writes: Vec<usize>,
}

#[derive(Clone)]
struct Program {
    ranks: usize,
    slots: usize,
    operations: Vec<Operation>,
}

/// The result fits a double, so that it can travel in a message.
fn mix(state: u64, value: u64) -> u64 {
    (state.rotate_left(17) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 12
}

impl Program {
    /// Slot `i` belongs to rank `i % ranks`, which alone writes it.
    fn random(seed: u64, ranks: usize, most_operations: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let per_rank = random.random_range(1..200 / ranks);
        let slots = per_rank * ranks;
        let count = random.random_range(0..most_operations);
        let mut operation = |_| {
            let rank = random.random_range(0..ranks);
            let (reads, writes) = (random.random_range(0..5), random.random_range(0..3));
            let reads = (0..reads).map(|_| random.random_range(0..slots)).collect();
            let mut writes: Vec<_> = (0..writes)
                .map(|_| random.random_range(0..per_rank) * ranks + rank)
                .collect();
            writes.dedup();
            Operation {
                rank,
                reads,
                writes,
            }
        };
        Self {
            ranks,
            slots,
            operations: (0..count).map(&mut operation).collect(),
        }
    }

    fn run_in_a_loop(&self) -> Vec<u64> {
        let mut values: Vec<u64> = (0..self.slots as u64).collect();
        for _ in 0..REPLAYS {
            for (number, operation) in (0..).zip(&self.operations) {
                let input = operation
                    .reads
                    .iter()
                    .map(|&slot| values[slot])
                    .fold(number, mix);
                for &slot in &operation.writes {
                    values[slot] = mix(values[slot], input);
                }
            }
        }
        values
    }

    /// Returns the values of this rank's slots.
    fn run_as_graph(&self, executor: &mut Executor) -> Vec<u64> {
        let (rank, ranks) = (executor.communicator().rank(), self.ranks);
        let values: Store<u64> = (0..self.slots as u64).collect();
        // One message per slot, reused, so that sends and receives wait for its earlier users.
        let copies: Store<Message> = (0..self.slots).map(|_| Message::new(3)).collect();
        let mut builder = GraphBuilder::new();
        builder.scratch(|| 0_u64);
        let pack = builder.kind("pack", {
            let (values, copies) = (values.clone(), copies.clone());
            move |task| {
                let (value, message) = (
                    *task.read(&values, task.arg()),
                    task.write(&copies, task.arg()),
                );
                message.set_len(1 + value as usize % 3);
                message.fill(value as f64);
                Ok(())
            }
        });
        let gather = builder.kind("gather", {
            let (values, copies, program) = (values.clone(), copies.clone(), self.clone());
            move |task| {
                let fetch = |&slot: &usize| {
                    if slot % ranks == rank {
                        return *task.read(&values, slot);
                    }
                    let message = task.read(&copies, slot);
                    assert_eq!(message.len(), 1 + message[0] as usize % 3);
                    message[0] as u64
                };
                let reads = program.operations[task.arg()].reads.iter();
                *task.scratch::<u64>() = reads.map(fetch).fold(task.arg() as u64, mix);
                Ok(())
            }
        });
        let scatter = builder.kind("scatter", {
            let (values, program) = (values.clone(), self.clone());
            move |task| {
                for &slot in &program.operations[task.arg()].writes {
                    let value = task.write(&values, slot);
                    *value = mix(*value, *task.scratch::<u64>());
                }
                Ok(())
            }
        });
        let chain = builder.chain(&[gather, scatter]);
        for (number, operation) in self.operations.iter().enumerate() {
            let stage = number / 20;
            let is_near = |slot: &usize| slot % ranks == operation.rank;
            let (near, far): (Vec<usize>, Vec<usize>) =
                operation.reads.iter().copied().partition(is_near);
            for (place, &slot) in far.iter().enumerate() {
                let key = Key::new("copy", 5 * number + place);
                if slot % ranks == rank {
                    builder
                        .task(pack, stage, slot)
                        .arg(slot)
                        .reads(&values, slot)
                        .writes(&copies, slot);
                    builder.send(&copies, slot, operation.rank, key, stage);
                } else if operation.rank == rank {
                    builder.receive(&copies, slot, slot % ranks, key, stage);
                }
            }
            if operation.rank == rank {
                let task = builder.task(chain, stage, number % 7).arg(number);
                task.reads_each(&values, near)
                    .reads_each(&copies, far)
                    .writes_each(&values, operation.writes.clone());
            }
        }
        let mut graph = builder.build(executor).unwrap();
        for step in 0..REPLAYS {
            executor.run(&mut graph, step).unwrap();
        }
        values
            .take()
            .into_iter()
            .skip(rank)
            .step_by(ranks)
            .collect()
    }
}

#[test]
fn any_thread_count_and_schedule_follows_program_order() {
    for (threads, schedule) in [1, 2, 3, 16]
        .into_iter()
        .flat_map(|threads| SCHEDULES.map(|schedule| (threads, schedule)))
    {
        let mut executor = executor(&Communicator::single(), threads, schedule);
        for seed in 0..20 {
            let program = Program::random(seed, 1, 1000);
            assert_eq!(
                program.run_as_graph(&mut executor),
                program.run_in_a_loop(),
                "seed {seed}, {threads} threads, {schedule}"
            );
        }
    }
}

#[test]
fn any_rank_count_follows_program_order() {
    for (ranks, threads) in [(2, 1), (3, 2), (5, 1)] {
        for schedule in SCHEDULES {
            Communicator::in_process(ranks, |world| {
                world.set_watchdog(std::time::Duration::from_secs(30));
                let mut executor = executor(&world, threads, schedule);
                for seed in 0..8 {
                    let program = Program::random(seed, ranks, 200);
                    let expected: Vec<_> = program
                        .run_in_a_loop()
                        .into_iter()
                        .skip(world.rank())
                        .step_by(ranks)
                        .collect();
                    assert_eq!(
                        program.run_as_graph(&mut executor),
                        expected,
                        "seed {seed}, {ranks} ranks, {schedule}"
                    );
                }
            });
        }
    }
}
