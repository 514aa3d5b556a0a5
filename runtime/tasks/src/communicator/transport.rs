//! The little that a communicator needs from a network.

use std::ops::Range;

use crate::{Error, Message};

/// Tells the other ranks of a failure.
#[cfg(feature = "mpi")]
pub(super) const ALARM_TAG: i32 = 0;
/// Everything that is sent between steps, which ranks do in one agreed order.
pub(super) const BULK_TAG: i32 = 1;
/// Every MPI has tags up to 32767.
pub(crate) const GRAPH_TAGS: Range<i32> = 16..32768;

#[derive(Clone, Copy)]
pub(crate) enum Action {
    Send {
        peer: usize,
        tag: i32,
    },
    Receive {
        peer: usize,
        tag: i32,
    },
    /// Combines the words of a [`Reduction`](super::Reduction) over all ranks, in place.
    Reduce,
}

/// Stands for an operation in flight.
#[derive(Clone, Copy)]
pub(crate) struct Ticket(usize);

/// No method blocks. A transport owns each buffer while it is in flight.
pub(super) trait Transport: Send {
    fn start(&mut self, action: Action, message: Message) -> Result<Ticket, Error>;

    /// Gives the buffer back, and voids the ticket, if the operation is complete.
    fn test(&mut self, ticket: Ticket) -> Result<Option<Message>, Error>;

    /// Makes room for this many operations at once.
    fn reserve(&mut self, operations: usize);

    /// Tells all other ranks that this one has failed.
    fn raise_alarm(&mut self, text: &str);

    /// The rank and text of another rank's failure.
    fn alarm(&mut self) -> Option<(usize, String)>;

    /// Asks the launcher, if there is one, to end all ranks.
    fn abort(&mut self, _status: i32) {}
}

/// Operations in flight, in slots that are reused.
pub(super) struct Slab<T>(Vec<Option<T>>);

impl<T> Slab<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn reserve(&mut self, operations: usize) {
        self.0.resize_with(self.0.len().max(operations), || None);
    }

    pub fn insert(&mut self, operation: T) -> Ticket {
        let free = self
            .0
            .iter()
            .position(Option::is_none)
            .unwrap_or(self.0.len());
        self.reserve(free + 1);
        self.0[free] = Some(operation);
        Ticket(free)
    }

    pub fn get(&mut self, ticket: Ticket) -> &mut T {
        self.0[ticket.0].as_mut().expect("the ticket is valid")
    }

    pub fn remove(&mut self, ticket: Ticket) -> T {
        self.0[ticket.0].take().expect("the ticket is valid")
    }

    #[cfg(feature = "mpi")]
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }
}
