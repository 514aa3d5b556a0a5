//! The primitives under [`super::sleep`], in a form that loom's can stand in for.

pub(super) use std::sync::atomic::{AtomicUsize, Ordering, fence};

use parking_lot::MutexGuard;
pub(super) use parking_lot::{Condvar, Mutex};

pub(super) fn lock(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
    mutex.lock()
}

pub(super) fn wait(signal: &Condvar, mut guard: MutexGuard<'_, ()>) {
    signal.wait(&mut guard);
}
