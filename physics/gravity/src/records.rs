//! A record of numbers per item, and the exchange that brings each rank the parts it needs.
//!
//! Records run from coarse to fine, so a rank needs only the start of a distant one. Both sides
//! work the lengths out from the tree, and one message per pair of ranks carries everything.

use std::ops::Range;
use std::sync::Arc;

use fluxweave_tasks::{GraphBuilder, Key, Message, Store, Task};

use crate::TASK_NAME;
use crate::patches::Shares;

#[derive(Clone, Default)]
struct Location {
    slot: usize,
    numbers: Range<usize>,
}

/// What goes to one peer.
struct Parcel {
    peer: usize,
    /// Items, with how many numbers of each.
    contents: Vec<(usize, usize)>,
}

pub(crate) struct Records {
    shares: Shares,
    record_len: usize,
    /// A slot for each local group, then one for each of `senders`.
    pub store: Store<Message>,
    locations: Vec<Location>,
    senders: Vec<usize>,
    parcels: Vec<Parcel>,
    outbox: Store<Message>,
}

/// Collects the slots of items.
pub(crate) struct Slots<'a> {
    locations: &'a [Location],
    found: Vec<usize>,
    /// A small cache that catches most repeats.
    recent: [usize; 61],
}

impl Slots<'_> {
    #[inline]
    pub fn add(&mut self, item: usize) {
        let slot = self.locations[item].slot;
        if std::mem::replace(&mut self.recent[slot % self.recent.len()], slot) != slot {
            self.found.push(slot);
        }
    }
}

impl Records {
    /// `needs(rank)` gives a function that says how many numbers of an item `rank` needs. The
    /// buffers of `previous` are taken over.
    pub fn new<Needs: Fn(usize) -> usize>(
        shares: Shares,
        record_len: usize,
        needs: impl Fn(usize) -> Needs,
        previous: Option<&Self>,
    ) -> Arc<Self> {
        let mut buffers = previous.map_or_else(Vec::new, |old| {
            let mut buffers = old.store.take();
            buffers.truncate(old.shares.groups().len());
            buffers
        });
        buffers.resize_with(shares.groups().len(), || {
            Message::new(shares.items_per_group() * record_len)
        });
        let mut locations = vec![Location::default(); shares.item_count()];
        for slot in shares.groups() {
            for (place, item) in shares.items(slot).enumerate() {
                let numbers = place * record_len..(place + 1) * record_len;
                locations[item] = Location { slot, numbers };
            }
        }
        let (mut senders, mut parcels, mut outbox) = (Vec::new(), Vec::new(), Vec::new());
        let needed_here = needs(shares.rank);
        for peer in shares.peers() {
            let mut len = 0;
            for item in shares.items_of(peer) {
                let numbers = len..len + needed_here(item);
                len = numbers.end;
                locations[item] = Location {
                    slot: buffers.len(),
                    numbers,
                };
            }
            if len > 0 {
                senders.push(peer);
                buffers.push(Message::new(len));
            }
            let needed_there = needs(peer);
            let offered = shares
                .items_of(shares.rank)
                .map(|item| (item, needed_there(item)));
            let contents: Vec<_> = offered.filter(|&(_, len)| len > 0).collect();
            if !contents.is_empty() {
                outbox.push(Message::new(contents.iter().map(|(_, len)| len).sum()));
                parcels.push(Parcel { peer, contents });
            }
        }
        let (store, outbox) = (Store::new(buffers), Store::new(outbox));
        Arc::new(Self {
            shares,
            record_len,
            store,
            locations,
            senders,
            parcels,
            outbox,
        })
    }

    /// As much of an item's record as this rank needs. The task must have declared its slot.
    #[inline]
    pub fn get<'t>(&'t self, task: &'t Task, item: usize) -> &'t [f64] {
        let Location { slot, numbers } = &self.locations[item];
        &task.read(&self.store, *slot)[numbers.clone()]
    }

    /// The slots of the items that `list` adds.
    pub fn slots(&self, list: impl FnOnce(&mut Slots)) -> Vec<usize> {
        let mut slots = Slots {
            locations: &self.locations,
            found: Vec::with_capacity(32),
            recent: [usize::MAX; _],
        };
        list(&mut slots);
        slots.found.sort_unstable();
        slots.found.dedup();
        slots.found
    }

    /// Adds the tasks that `fill` each local item's record from its leaf's slot of `input`, and
    /// that exchange the records.
    pub fn append<T: Send + Sync + 'static>(
        self: &Arc<Self>,
        builder: &mut GraphBuilder,
        stage: usize,
        key_space: &'static str,
        input: &Store<T>,
        fill: impl Fn(usize, &T, &mut [f64]) + Send + Sync + 'static,
    ) {
        let (this, source) = (Arc::clone(self), input.clone());
        let fill_group = builder.kind(TASK_NAME, move |task| {
            let records = task
                .write(&this.store, task.arg())
                .chunks_exact_mut(this.record_len);
            for (item, record) in this.shares.items(task.arg()).zip(records) {
                fill(item, task.read(&source, this.shares.slot(item)), record);
            }
            Ok(())
        });
        for group in self.shares.groups() {
            let leaf = self.shares.leaf(self.shares.items(group).start);
            let task = builder.task(fill_group, stage, leaf).arg(group);
            task.reads_range(input, self.shares.slots(group))
                .writes(&self.store, group);
        }
        self.append_exchange(builder, stage, Key::new(key_space, stage));
    }

    fn append_exchange(self: &Arc<Self>, builder: &mut GraphBuilder, stage: usize, key: Key) {
        let this = Arc::clone(self);
        let pack = builder.kind(TASK_NAME, move |task| {
            let mut message = &mut task.write(&this.outbox, task.arg())[..];
            for &(item, len) in &this.parcels[task.arg()].contents {
                let (part, rest) = message.split_at_mut(len);
                part.copy_from_slice(&this.get(task, item)[..len]);
                message = rest;
            }
            Ok(())
        });
        for (index, Parcel { peer, contents }) in self.parcels.iter().enumerate() {
            let slots = self.slots(|slots| contents.iter().for_each(|&(item, _)| slots.add(item)));
            let task = builder
                .task(pack, stage, self.shares.leaf(contents[0].0))
                .arg(index);
            task.reads_each(&self.store, slots)
                .writes(&self.outbox, index);
            builder.send(&self.outbox, index, *peer, key, stage);
        }
        for (slot, &peer) in (self.shares.groups().end..).zip(&self.senders) {
            builder.receive(&self.store, slot, peer, key, stage);
        }
    }
}
