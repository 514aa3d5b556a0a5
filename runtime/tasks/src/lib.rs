//! Task graphs, a work-stealing scheduler, messages between ranks, and traces.
