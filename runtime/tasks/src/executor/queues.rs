//! Where ready tasks wait. Nothing here allocates during a run.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam::deque::{Stealer, Worker};
use crossbeam::queue::ArrayQueue;
use crossbeam::utils::CachePadded;

use crate::graph::LEVELS;

/// A crossbeam deque reallocates when it grows past this, and again when it shrinks.
const DEQUE_CAPACITY: usize = 64;

/// A range of positions. Its owner takes from the front and thieves from the back.
#[derive(Default)]
pub(super) struct Hand(AtomicU64);

impl Hand {
    pub fn set(&self, positions: Range<u32>) {
        self.0.store(pack(positions), Relaxed);
    }

    pub fn is_empty(&self) -> bool {
        unpack(self.0.load(Relaxed)).is_empty()
    }

    pub fn take_front(&self) -> Option<usize> {
        self.take(Range::next)
    }

    pub fn take_back(&self) -> Option<usize> {
        self.take(Range::next_back)
    }

    fn take(&self, pick: impl Fn(&mut Range<u32>) -> Option<u32>) -> Option<usize> {
        let before = self.0.fetch_update(Relaxed, Relaxed, |packed| {
            let mut positions = unpack(packed);
            pick(&mut positions).map(|_| pack(positions))
        });
        pick(&mut unpack(before.ok()?)).map(|position| position as usize)
    }
}

fn pack(positions: Range<u32>) -> u64 {
    u64::from(positions.start) << 32 | u64::from(positions.end)
}

fn unpack(packed: u64) -> Range<u32> {
    (packed >> 32) as u32..packed as u32
}

/// A worker's own end of its deques, one per priority.
pub(super) type Deques = [Worker<u32>; LEVELS];

/// What other workers see of one worker.
pub(super) struct Seat {
    pub hands: [Hand; LEVELS],
    pub stealers: [Stealer<u32>; LEVELS],
    /// The other workers, nearest first.
    pub victims: Vec<usize>,
}

pub(super) struct Queues {
    pub seats: Vec<CachePadded<Seat>>,
    /// For each priority, what did not fit into a deque.
    pub overflow: [ArrayQueue<u32>; LEVELS],
}

impl Queues {
    /// Queues for workers in the given NUMA domains.
    pub fn new(domains: &[usize]) -> (Self, Vec<Deques>) {
        let new_deques = |_| std::array::from_fn(|_| Worker::new_lifo());
        let deques: Vec<Deques> = domains.iter().map(new_deques).collect();
        let seat = |(worker, deques): (usize, &Deques)| {
            CachePadded::new(Seat {
                hands: Default::default(),
                stealers: deques.each_ref().map(Worker::stealer),
                victims: victims(worker, domains),
            })
        };
        let queues = Self {
            seats: deques.iter().enumerate().map(seat).collect(),
            overflow: std::array::from_fn(|_| ArrayQueue::new(1)),
        };
        (queues, deques)
    }

    /// Makes room for a graph whose units have these priorities.
    pub fn reserve(&mut self, levels: &[u8]) {
        for (level, queue) in (0..).zip(&mut self.overflow) {
            let count = levels.iter().filter(|&&own| own == level).count();
            if queue.capacity() < count {
                *queue = ArrayQueue::new(count.next_power_of_two());
            }
        }
    }

    #[inline]
    pub fn push(&self, deques: &Deques, level: usize, unit: u32) {
        if deques[level].len() < DEQUE_CAPACITY {
            deques[level].push(unit);
        } else {
            let pushed = self.overflow[level].push(unit);
            pushed.expect("there is room for every unit of the level");
        }
    }

    pub fn has_work(&self, levels: usize) -> bool {
        (0..levels).any(|level| {
            let holds =
                |seat: &Seat| !seat.hands[level].is_empty() || !seat.stealers[level].is_empty();
            !self.overflow[level].is_empty() || self.seats.iter().any(|seat| holds(seat))
        })
    }

    /// Drops what a failed run left behind.
    pub fn clear(&self) {
        for stealer in self.seats.iter().flat_map(|seat| &seat.stealers) {
            while !stealer.steal().is_empty() {}
        }
        for queue in &self.overflow {
            while queue.pop().is_some() {}
        }
    }
}

/// Those in the thief's own NUMA domain come first, and among them those with the nearest blocks.
fn victims(thief: usize, domains: &[usize]) -> Vec<usize> {
    let mut victims: Vec<usize> = (0..domains.len()).filter(|&other| other != thief).collect();
    victims.sort_by_key(|&other| (domains[other] != domains[thief], other.abs_diff(thief)));
    victims
}

#[test]
fn thieves_try_their_own_domain_first() {
    assert_eq!(victims(2, &[0, 0, 0, 1, 1, 1]), [1, 0, 3, 4, 5]);
    assert_eq!(victims(3, &[0, 1, 0, 1, 0, 1]), [1, 5, 2, 4, 0]);
}
