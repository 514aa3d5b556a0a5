//! Mistakes and failures give a message, never a hang or a data race.

use std::time::Duration;

use fluxweave_tasks::{
    Communicator, Error, Executor, GraphBuilder, Key, Message, Reduction, Schedule, Store, Task,
};

use crate::{SCHEDULES, executor};

fn lone_executor() -> Executor {
    executor(&Communicator::single(), 1, Schedule::Steal)
}

#[track_caller]
fn assert_fails<T>(outcome: Result<T, Error>, expected: &str) {
    let message = outcome.err().expect("it should fail").to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_failed_run_names_its_task_and_the_graph_runs_again() {
    for (threads, schedule) in [1, 4]
        .into_iter()
        .flat_map(|threads| SCHEDULES.map(|schedule| (threads, schedule)))
    {
        let mut executor = executor(&Communicator::single(), threads, schedule);
        let counts = Store::new(vec![0; 100]);
        let mut builder = GraphBuilder::new();
        let flux = builder.kind("flux", {
            let counts = counts.clone();
            move |task| {
                *task.write(&counts, task.block()) += 1;
                match (task.step(), task.stage(), task.block()) {
                    (1, 1, 40) => Err("negative density".into()),
                    (2, 0, 7) => panic!("index out of range"),
                    _ => Ok(()),
                }
            }
        });
        for (stage, block) in (0..300).map(|task| (task / 100, task % 100)) {
            builder
                .task(flux, stage, block)
                .reads(&counts, block / 2)
                .writes(&counts, block);
        }
        let mut graph = builder.build(&mut executor).unwrap();
        assert_fails(
            executor.run(&mut graph, 1),
            "flux failed on block 40 in step 1, stage 1: negative density",
        );
        assert_fails(
            executor.run(&mut graph, 2),
            "block 7 in step 2, stage 0: panicked: index out of range",
        );
        counts.write().fill(0);
        executor.run(&mut graph, 3).unwrap();
        assert_eq!(*counts.read(), [3; 100]);
    }
}

#[test]
fn a_task_is_lent_only_what_it_declared() {
    type Misuse = fn(&Task, &Store<u8>);
    let misuses: [(Misuse, &str); 9] = [
        (
            |task, store| _ = task.read(store, 3),
            "not declared as read",
        ),
        (
            |task, store| _ = task.read_range(store, 0..4),
            "not declared as read",
        ),
        (
            |task, _| _ = task.read(&Store::single(0_u8), 0),
            "not declared as read",
        ),
        (
            |task, store| _ = task.write(store, 0),
            "not declared as written",
        ),
        (
            |task, store| _ = (task.write(store, 1), task.write(store, 1)),
            "already lent",
        ),
        (
            |task, store| _ = (task.read(store, 1), task.write(store, 1)),
            "already lent",
        ),
        (
            |task, store| _ = (task.write(store, 1), task.read_range(store, 0..3)),
            "already lent",
        ),
        (|_, store| _ = store.read(), "in use"),
        (|task, _| _ = task.scratch::<u8>(), "no scratch"),
    ];
    for (misuse, expected) in misuses {
        let (mut executor, mut builder, store) =
            (lone_executor(), GraphBuilder::new(), Store::new(vec![0; 4]));
        let captured = store.clone();
        let kind = builder.kind("misuse", move |task| {
            misuse(task, &captured);
            Ok(())
        });
        builder
            .task(kind, 0, 0)
            .reads_range(&store, 0..3)
            .writes(&store, 1);
        let mut graph = builder.build(&mut executor).unwrap();
        assert_fails(executor.run(&mut graph, 0), expected);
    }
}

#[test]
fn bad_declarations_are_refused() {
    let store = Store::single(Message::new(1));
    let with_task = |slot| {
        let mut builder = GraphBuilder::new();
        let kind = builder.kind("idle", |_| Ok(()));
        builder.task(kind, 0, 0).writes(&store, slot);
        builder
    };
    let mut executor = lone_executor();
    assert_fails(with_task(1).build(&mut executor), "not in a store of 1");
    let mut builder = with_task(0);
    builder.constant(&store);
    assert_fails(builder.build(&mut executor), "writes a constant");
    let mut builder = with_task(0);
    builder.send(&store, 0, 1, Key::new("faces", 0), 0);
    assert_fails(builder.build(&mut executor), "1 is not another rank");

    let mut graph = with_task(0).build(&mut executor).unwrap();
    assert_fails(lone_executor().run(&mut graph, 0), "another executor");
    let guard = store.read();
    assert_fails(executor.run(&mut graph, 0), "in use");
    drop(guard);
    store.take();
    assert_fails(executor.run(&mut graph, 0), "changed its length");
}

#[test]
fn a_key_is_used_once_per_peer() {
    Communicator::in_process(2, |world| {
        let (mut builder, store) = (GraphBuilder::new(), Store::single(Message::new(1)));
        for _ in 0..2 {
            builder.send(&store, 0, 1 - world.rank(), Key::new("faces", 4), 0);
        }
        assert_fails(
            builder.build(&mut executor(&world, 1, Schedule::Steal)),
            "faces 4 is used twice",
        );
    });
}

#[test]
fn one_rank_s_failure_reaches_those_that_wait_for_it() {
    for schedule in SCHEDULES {
        Communicator::in_process(3, |world| {
            let mut executor = executor(&world, 2, schedule);
            let (mut builder, store) = (GraphBuilder::new(), Store::single(Message::new(1)));
            let pack = builder.kind("pack", |_| Err("out of luck".into()));
            if world.rank() == 1 {
                builder.task(pack, 0, 0).writes(&store, 0);
                builder.send(&store, 0, 0, Key::new("faces", 0), 0);
            } else if world.rank() == 0 {
                builder.receive(&store, 0, 1, Key::new("faces", 0), 0);
            }
            let mut graph = builder.build(&mut executor).unwrap();
            let step = executor
                .run(&mut graph, 0)
                .and_then(|()| world.all_reduce(&mut Reduction::new(0, 1, 0)));
            assert_fails(step, "out of luck");
            assert_fails(world.barrier(), "rank 1: task pack failed");
        });
    }
}

#[test]
fn the_watchdog_names_what_a_stalled_run_waits_for() {
    for (threads, schedule) in [1, 3]
        .into_iter()
        .flat_map(|threads| SCHEDULES.map(|schedule| (threads, schedule)))
    {
        let outcomes = Communicator::in_process(2, |world| {
            world.set_watchdog(Duration::from_millis(50));
            let mut executor = executor(&world, threads, schedule);
            let (mut builder, store) = (GraphBuilder::new(), Store::single(Message::new(1)));
            let fill = builder.kind("guard_fill", |_| Ok(()));
            // The ranks disagree about the key.
            if world.rank() == 0 {
                builder.receive(&store, 0, 1, Key::new("faces", 2), 2);
                builder.task(fill, 2, 11).reads(&store, 0);
            } else {
                builder.send(&store, 0, 0, Key::new("faces", 3), 2);
            }
            let mut graph = builder.build(&mut executor).unwrap();
            executor.run(&mut graph, 5)
        });
        let expected = "step 5:\n  receive from rank 1 of \"faces 2\", which holds up guard_fill (stage 2, block 11)";
        assert_fails(outcomes.into_iter().next().unwrap(), expected);
    }
}
