//! The work-stealing schedule.

use super::post::Watchdog;
use super::run::{Run, WorkerState};
use crate::backoff::Backoff;

impl Run<'_> {
    /// Hands out the tasks that wait for nothing.
    pub fn deal_first_tasks(&self) {
        for (level, deal) in self.graph.plan.deals.iter().enumerate() {
            for (worker, seat) in self.queues.seats.iter().enumerate() {
                seat.hands[level].set(deal.hand(worker));
            }
        }
    }

    /// One worker's share of the run.
    pub fn work(&self, worker: &mut WorkerState) {
        if worker.index == 0 {
            self.start_first_messages(worker);
        }
        let mut next = None;
        while !self.is_over() {
            let own = next.take().or_else(|| self.take_own(worker));
            let Some((unit, stolen)) = own
                .map(|unit| (unit, false))
                .or_else(|| self.search(worker))
            else {
                return;
            };
            if !self.execute(worker, unit, stolen) {
                return;
            }
            next = self.finish(worker, unit);
            if self.poll_is_due(worker) {
                self.collect_messages(worker);
            }
        }
    }

    /// Queues the successors that have become ready, except the one to run at once.
    #[inline]
    fn finish(&self, worker: &mut WorkerState, unit: u32) -> Option<u32> {
        let units = &self.graph.shape.units;
        let place = |unit: u32| (units[unit as usize].block, units[unit as usize].stage);
        let continues = |successor: u32| place(successor) == place(unit);
        let mut kept: Option<u32> = None;
        let mut queued = 0;
        self.release(worker, unit, |worker, successor| {
            let spare = match kept {
                Some(best) if continues(best) && !continues(successor) => Some(successor),
                _ => kept.replace(successor),
            };
            if let Some(spare) = spare {
                self.enqueue(worker, spare);
                queued += 1;
            }
        });
        // With several priorities, something more urgent may be waiting.
        if let Some(other) = kept.take_if(|best| self.levels() > 1 && !continues(*best)) {
            self.enqueue(worker, other);
            queued += 1;
        }
        if queued > 0 {
            self.sleep.wake(queued);
        }
        kept
    }

    #[inline]
    fn enqueue(&self, worker: &WorkerState, unit: u32) {
        let level = self.graph.plan.levels[unit as usize];
        self.queues.push(&worker.deques, level.into(), unit);
    }

    fn levels(&self) -> usize {
        self.graph.plan.deals.len()
    }

    fn collect_messages(&self, worker: &mut WorkerState) {
        let mut queued = 0;
        self.poll(worker, |worker, unit| {
            self.enqueue(worker, unit);
            queued += 1;
        });
        if queued > 0 {
            self.sleep.wake(queued);
        }
    }

    #[inline]
    fn take_own(&self, worker: &WorkerState) -> Option<u32> {
        let seat = &self.queues.seats[worker.index];
        let mut levels = self.graph.plan.deals.iter().enumerate();
        levels.find_map(|(level, deal)| {
            let overflow = &self.queues.overflow[level];
            (worker.deques[level].pop())
                .or_else(|| (!overflow.is_empty()).then(|| overflow.pop())?)
                .or_else(|| Some(deal.units[seat.hands[level].take_front()?]))
        })
    }

    fn steal(&self, thief: usize) -> Option<u32> {
        self.queues.seats[thief].victims.iter().find_map(|&victim| {
            let seat = &self.queues.seats[victim];
            let mut levels = self.graph.plan.deals.iter().enumerate();
            levels.find_map(|(level, deal)| {
                let stealer = &seat.stealers[level];
                // The far end of a hand is furthest from what its owner has in cache.
                let dealt = seat.hands[level]
                    .take_back()
                    .map(|position| deal.units[position]);
                dealt.or_else(|| (!stealer.is_empty()).then(|| stealer.steal().success())?)
            })
        })
    }

    /// Looks for a task until the run is over. Also says whether the task was stolen.
    fn search(&self, worker: &mut WorkerState) -> Option<(u32, bool)> {
        let mut backoff = Backoff::default();
        let mut watchdog = Watchdog::default();
        let has_messages = !self.graph.shape.routes.is_empty();
        loop {
            if let Some(unit) = self.steal(worker.index) {
                return Some((unit, true));
            }
            if has_messages {
                self.collect_messages(worker);
            }
            if let Some(unit) = self.take_own(worker) {
                return Some((unit, false));
            }
            self.report_finished(worker);
            if self.is_over() {
                return None;
            }
            // Nothing wakes a sleeper when a message arrives, so one worker stays up.
            if has_messages && worker.index == 0 {
                let working = self.sleep.sleepers() + 1 < self.queues.seats.len();
                watchdog.pause(self, working);
            } else if !backoff.linger() {
                self.sleep
                    .sleep_unless(|| self.is_over() || self.queues.has_work(self.levels()));
                backoff = Backoff::default();
            }
        }
    }
}
