//! What a running task sees: its labels, the slots it declared, and its worker's scratch.
//!
//! Lending is sound because (1) the executor holds the lock of every store in the graph, whose
//! lengths it has checked, (2) the edges order any two tasks of which one writes a slot that the
//! other uses, and (3) within a task, a ledger refuses to lend a written slot twice.
#![allow(unsafe_code)]

use std::any::{Any, TypeId, type_name};
use std::cell::{Cell, RefCell, RefMut};
use std::ops::{DerefMut, Range};

use crate::graph::{Span, Unit};
use crate::store::Store;

pub(crate) type AnyScratch = Box<dyn Any + Send>;

/// One worker's scratch values, at most one of each type.
#[derive(Default)]
pub(crate) struct Scratch(pub Vec<(TypeId, RefCell<AnyScratch>)>);

impl Scratch {
    pub fn find(&self, id: TypeId) -> Option<&RefCell<AnyScratch>> {
        let entry = self.0.iter().find(|(known, _)| *known == id);
        entry.map(|(_, value)| value)
    }
}

/// How a slot that the task may write has been lent so far.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Loan {
    None,
    Shared,
    Exclusive,
}

/// A running task. Asking for anything that was not declared panics, which fails the run.
pub struct Task<'a> {
    pub(crate) unit: &'a Unit,
    pub(crate) step: u64,
    pub(crate) reads: &'a [Span],
    pub(crate) writes: &'a [Span],
    pub(crate) constants: &'a [Span],
    /// One entry per slot of `writes`, in order.
    pub(crate) ledger: &'a [Cell<Loan>],
    /// Tasks mostly read in the order they declared, so a search starts at the last hit.
    pub(crate) last_read: Cell<usize>,
    pub(crate) scratch: &'a Scratch,
}

impl Task<'_> {
    /// The step given to [`Executor::run`](crate::Executor::run).
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The stage that the task was added with.
    pub fn stage(&self) -> usize {
        self.unit.stage.into()
    }

    /// The block that the task was added with.
    pub fn block(&self) -> usize {
        self.unit.block as usize
    }

    /// The value given to [`TaskBuilder::arg`](crate::TaskBuilder::arg), or 0.
    pub fn arg(&self) -> usize {
        self.unit.arg
    }

    /// Lends a slot that was declared as read or written, or that is in a constant store.
    #[track_caller]
    pub fn read<'t, T: Send + Sync + 'static>(&'t self, store: &'t Store<T>, slot: usize) -> &'t T {
        self.check_read(store.id(), slot, type_name::<T>());
        // SAFETY: the slot is declared, so in bounds, and nobody writes it; see the module's note.
        unsafe { &*store.base().add(slot) }
    }

    /// Lends a slot that was declared as written. A task may ask for it only once, and not after
    /// reading it; each member of a chain starts afresh.
    #[track_caller]
    pub fn write<'t, T: Send + Sync + 'static>(
        &'t self,
        store: &'t Store<T>,
        slot: usize,
    ) -> &'t mut T {
        &mut self.write_range(store, slot..slot + 1)[0]
    }

    /// Like [`read`](Self::read), for consecutive slots.
    #[track_caller]
    pub fn read_range<'t, T: Send + Sync + 'static>(
        &'t self,
        store: &'t Store<T>,
        slots: Range<usize>,
    ) -> &'t [T] {
        if slots.is_empty() {
            return &[];
        }
        let id = store.id();
        let covers = |span: &Span| span.contains(id, slots.start) && slots.end <= span.end as usize;
        let declared_whole = self.constants.iter().chain(self.reads).any(covers);
        if !declared_whole || self.writes.iter().any(|span| span.store == id) {
            for slot in slots.clone() {
                self.check_read(id, slot, type_name::<T>());
            }
        }
        // SAFETY: every slot is declared, so in bounds, and nobody writes it; see the module's note.
        unsafe { std::slice::from_raw_parts(store.base().add(slots.start), slots.len()) }
    }

    /// Like [`write`](Self::write), for consecutive slots.
    #[track_caller]
    #[allow(clippy::mut_from_ref, reason = "the ledger lends each slot once")]
    pub fn write_range<'t, T: Send + Sync + 'static>(
        &'t self,
        store: &'t Store<T>,
        slots: Range<usize>,
    ) -> &'t mut [T] {
        if slots.is_empty() {
            return &mut [];
        }
        for slot in slots.clone() {
            let Some(loan) = self.loan(store.id(), slot) else {
                refuse(slot, type_name::<T>(), "is not declared as written");
            };
            if loan.replace(Loan::Exclusive) != Loan::None {
                refuse(slot, type_name::<T>(), "is already lent to this task");
            }
        }
        // SAFETY: every slot is declared as written and was not lent before; see the module's note.
        unsafe { std::slice::from_raw_parts_mut(store.base().add(slots.start), slots.len()) }
    }

    /// This worker's value of a type registered with
    /// [`GraphBuilder::scratch`](crate::GraphBuilder::scratch). It holds whatever the worker's last
    /// task left there, which inside a chain is the previous member.
    #[track_caller]
    pub fn scratch<T: Send + 'static>(&self) -> impl DerefMut<Target = T> + '_ {
        let Some(value) = self.scratch.find(TypeId::of::<T>()) else {
            panic!("no scratch of type {} is registered", type_name::<T>());
        };
        RefMut::map(value.borrow_mut(), |value| {
            value.downcast_mut().expect("scratch is filed by its type")
        })
    }

    #[inline]
    fn loan(&self, store: u32, slot: usize) -> Option<&Cell<Loan>> {
        let mut offset = 0;
        for span in self.writes {
            if span.contains(store, slot) {
                return Some(&self.ledger[offset + slot - span.start as usize]);
            }
            offset += span.len();
        }
        None
    }

    #[inline]
    #[track_caller]
    fn check_read(&self, store: u32, slot: usize, type_name: &str) {
        if let Some(loan) = self.loan(store, slot) {
            if loan.get() == Loan::Exclusive {
                refuse(slot, type_name, "is already lent for writing");
            }
            return loan.set(Loan::Shared);
        }
        let holds = |span: &Span| span.contains(store, slot);
        if self.constants.iter().any(holds) {
            return;
        }
        let (before, after) = self.reads.split_at(self.last_read.get());
        let ahead = after.iter().position(holds).map(|at| before.len() + at);
        match ahead.or_else(|| before.iter().position(holds)) {
            Some(position) => self.last_read.set(position),
            None => refuse(slot, type_name, "is not declared as read"),
        }
    }
}

#[cold]
#[track_caller]
fn refuse(slot: usize, type_name: &str, reason: &str) -> ! {
    panic!("slot {slot} of a store of {type_name} {reason}")
}
