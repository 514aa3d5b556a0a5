//! The order in which tasks run, and the graph's drawings.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fluxweave_tasks::{
    Communicator, Executor, Graph, GraphBuilder, Key, Kind, Message, Options, Schedule, Store,
};

use crate::executor;

type Diary = Arc<Mutex<Vec<(&'static str, usize, usize)>>>;

fn noted(builder: &mut GraphBuilder, name: &'static str, diary: &Diary) -> Kind {
    let diary = Arc::clone(diary);
    builder.kind(name, move |task| {
        diary
            .lock()
            .unwrap()
            .push((name, task.stage(), task.block()));
        Ok(())
    })
}

/// Two stages over a row of eight blocks.
fn stencil(executor: &mut Executor, diary: &Diary) -> Graph {
    let mut builder = GraphBuilder::new();
    let [fill, flux, correct] =
        ["fill", "flux", "correct"].map(|name| noted(&mut builder, name, diary));
    let chain = builder.chain(&[fill, flux]);
    let states = [(); 3].map(|()| Store::new(vec![(); 8]));
    for stage in 0..2 {
        for block in 0..8_usize {
            let near = block.saturating_sub(1)..(block + 2).min(8);
            builder
                .task(chain, stage, block)
                .reads_range(&states[stage], near)
                .writes(&states[stage + 1], block);
            builder
                .task(correct, stage, block)
                .writes(&states[stage + 1], block);
        }
    }
    builder.build(executor).unwrap()
}

fn stencil_order(schedule: Schedule) -> Vec<(&'static str, usize, usize)> {
    let (mut executor, diary) = (
        executor(&Communicator::single(), 1, schedule),
        Diary::default(),
    );
    let mut graph = stencil(&mut executor, &diary);
    executor.run(&mut graph, 0).unwrap();
    diary.lock().unwrap().clone()
}

#[test]
fn stealing_goes_depth_first() {
    let expected = [(0, 0), (0, 1), (1, 0), (0, 2), (1, 1)];
    let expected =
        expected.map(|(stage, block)| ["fill", "flux", "correct"].map(|name| (name, stage, block)));
    assert_eq!(stencil_order(Schedule::Steal)[..15], expected.concat());
}

#[test]
fn barriers_separate_kinds_and_stages() {
    assert!(
        stencil_order(Schedule::Barrier)
            .is_sorted_by_key(|&(name, stage, _)| (stage, name == "correct"))
    );
}

#[test]
fn tasks_that_feed_a_send_go_first() {
    let orders = Communicator::in_process(2, |world| {
        let (mut executor, diary) = (executor(&world, 1, Schedule::Steal), Diary::default());
        let messages: Store<Message> = (0..6).map(|_| Message::new(1)).collect();
        let mut builder = GraphBuilder::new();
        let pack = noted(&mut builder, "pack", &diary);
        for block in 0..4 {
            builder.task(pack, 0, block).writes(&messages, block);
        }
        for (stage, slot) in [(0, 3), (1, 2)] {
            builder.send(
                &messages,
                slot,
                1 - world.rank(),
                Key::new("faces", stage),
                stage,
            );
            builder.receive(
                &messages,
                4 + stage,
                1 - world.rank(),
                Key::new("faces", stage),
                stage,
            );
        }
        let mut graph = builder.build(&mut executor).unwrap();
        executor.run(&mut graph, 0).unwrap();
        diary
            .lock()
            .unwrap()
            .iter()
            .map(|task| task.2)
            .collect::<Vec<_>>()
    });
    assert_eq!(orders, [[3, 2, 0, 1]; 2]);
}

#[test]
fn a_delay_holds_messages_back() {
    let delay = Duration::from_millis(30);
    Communicator::in_process(2, |world| {
        let mut options = Options::new(1);
        options.message_delay = delay;
        let mut executor = Executor::new(&world, options).unwrap();
        let (mut builder, messages) = (GraphBuilder::new(), Store::new(vec![Message::new(1); 2]));
        messages.write()[0][0] = world.rank() as f64;
        builder.send(&messages, 0, 1 - world.rank(), Key::new("rank", 0), 0);
        builder.receive(&messages, 1, 1 - world.rank(), Key::new("rank", 0), 0);
        let (mut graph, start) = (builder.build(&mut executor).unwrap(), Instant::now());
        executor.run(&mut graph, 0).unwrap();
        assert!(start.elapsed() >= delay);
        assert_eq!(messages.read()[1][0], (1 - world.rank()) as f64);
    });
}

#[test]
fn scratch_is_made_once_per_worker() {
    let mut executor = executor(&Communicator::single(), 3, Schedule::Steal);
    let made = Arc::new(AtomicUsize::new(0));
    for _ in 0..2 {
        let (mut builder, made) = (GraphBuilder::new(), Arc::clone(&made));
        builder.scratch(move || made.fetch_add(1, Relaxed));
        builder.build(&mut executor).unwrap();
    }
    assert_eq!(
        (made.load(Relaxed), executor.scratch::<usize>().count()),
        (3, 3)
    );
}

#[test]
fn map_visits_every_index_once() {
    let mut executor = executor(&Communicator::single(), 5, Schedule::Steal);
    for count in [0, 3, 1000] {
        assert!(
            executor
                .map("double", count, |index| 2 * index)
                .into_iter()
                .eq((0..2 * count).step_by(2))
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn pinned_workers_have_one_core_each() {
    let cores = std::thread::spawn(|| {
        let mut options = Options::new(2);
        options.pin = true;
        let mut executor = Executor::new(&Communicator::single(), options).unwrap();
        executor.map("cores", 100, |_| {
            std::thread::available_parallelism().unwrap().get()
        })
    });
    assert_eq!(cores.join().unwrap(), [1; 100]);
}

#[test]
fn drawings_show_each_member_of_a_chain() {
    let graph = stencil(
        &mut executor(&Communicator::single(), 1, Schedule::Steal),
        &Diary::default(),
    );
    let tasks = graph.tasks_dot();
    assert_eq!(
        (graph.task_count(), tasks.matches("\\nblock").count()),
        (48, 48)
    );
    // Two edges within each of 16 block stages, and a three-point stencil between the stages.
    assert_eq!(tasks.matches("->").count(), 32 + 22);
    assert!(
        graph
            .kinds_dot()
            .contains("\"correct_0\" -> \"fill_1\" [label=22]")
    );
}
