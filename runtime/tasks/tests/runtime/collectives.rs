//! Communication between steps, on rank counts that are and are not powers of two.

use fluxweave_tasks::{Communicator, Reduction};

fn on_many_sizes(rank_main: impl Fn(&Communicator, usize, usize) + Sync) {
    for size in [1, 2, 3, 5, 8] {
        Communicator::in_process(size, |world| rank_main(&world, world.rank(), size));
    }
}

#[test]
fn gather_and_broadcast_carry_any_length() {
    on_many_sizes(|world, rank, size| {
        let part = |rank: usize| vec![rank as u8; 3 * rank];
        assert_eq!(
            world.all_gather(&part(rank)).unwrap(),
            (0..size).map(part).collect::<Vec<_>>()
        );
        world.barrier().unwrap();
        for root in 0..size {
            assert_eq!(world.broadcast(root, &part(rank)).unwrap(), part(root));
        }
    });
}

#[test]
fn an_exchange_delivers_in_order_of_sender() {
    on_many_sizes(|world, rank, size| {
        let outgoing =
            |from: usize| (0..from % 4).map(move |nth| (from * nth % size, vec![from, nth]));
        let for_me = |from| {
            outgoing(from)
                .filter(|(to, _)| *to == rank)
                .map(move |(_, values)| (from, values))
        };
        let expected: Vec<_> = (0..size).flat_map(for_me).collect();
        assert_eq!(world.exchange(outgoing(rank).collect()).unwrap(), expected);
    });
}

#[test]
fn ranks_agree_on_the_first_error() {
    on_many_sizes(|world, rank, size| {
        let own = (rank >= 2).then(|| format!("disk {rank} is full"));
        assert_eq!(
            world.first_error(own.as_deref()).unwrap(),
            (size > 2).then(|| (2, "disk 2 is full".into()))
        );
        assert_eq!(world.first_error(None).unwrap(), None);
    });
}

#[test]
fn one_reduction_carries_sums_counts_and_maxima() {
    on_many_sizes(|world, rank, size| {
        let mut reduction = Reduction::new(2, 1, 2);
        for _ in 0..2 {
            reduction.clear();
            let huge = [(0, 1e300), (size - 1, -1e300)]
                .into_iter()
                .filter(|&(owner, _)| owner == rank);
            reduction.add(1, &huge.map(|(_, term)| term).chain([-0.5]).collect());
            reduction.counts_mut()[0] = -3;
            reduction.maxima_mut().copy_from_slice(&[
                -1.0 - rank as f64,
                if rank == size / 2 { f64::NAN } else { 1.0 },
            ]);
            world.all_reduce(&mut reduction).unwrap();
            assert_eq!(
                [reduction.sum(0), reduction.sum(1)],
                [0.0, -0.5 * size as f64]
            );
            assert_eq!(
                (reduction.counts()[0], reduction.maxima()[0]),
                (-3 * size as i64, -1.0)
            );
            assert!(reduction.maxima()[1].is_nan());
        }
    });
}
