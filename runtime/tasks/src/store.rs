//! Arrays of slots that tasks borrow by declaration.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize, Ordering::Relaxed};

use parking_lot::{RwLock, RwLockReadGuard, RwLockWriteGuard};

const IN_USE: &str = "the store is in use, by a running graph or through another guard";

/// A shared handle to an array of slots. Clones refer to the same slots.
///
/// Inside a task, slots are reached through [`Task`](crate::Task). Between runs they are reached
/// through [`read`](Self::read) and [`write`](Self::write), as slices that rayon can split.
pub struct Store<T>(Arc<Slots<T>>);

struct Slots<T> {
    id: u32,
    values: RwLock<Vec<T>>,
    // Copies of the vector's address and length, which change only under the write lock.
    base: AtomicPtr<T>,
    len: AtomicUsize,
}

impl<T> Clone for Store<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Send + Sync + 'static> FromIterator<T> for Store<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::new(values.into_iter().collect())
    }
}

impl<T: Send + Sync + 'static> Store<T> {
    /// A store with one slot per value.
    pub fn new(mut values: Vec<T>) -> Self {
        static NEXT_ID: AtomicU32 = AtomicU32::new(0);
        let id = NEXT_ID.fetch_update(Relaxed, Relaxed, |id| id.checked_add(1));
        Self(Arc::new(Slots {
            id: id.expect("fewer than 2^32 stores are ever made"),
            base: AtomicPtr::new(values.as_mut_ptr()),
            len: AtomicUsize::new(values.len()),
            values: RwLock::new(values),
        }))
    }

    /// A store whose only slot, number 0, holds `value`.
    pub fn single(value: T) -> Self {
        Self::new(vec![value])
    }

    /// The number of slots.
    pub fn len(&self) -> usize {
        self.0.len.load(Relaxed)
    }

    /// Whether there are no slots.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Borrows all slots. Panics if the store is being written.
    #[track_caller]
    pub fn read(&self) -> impl Deref<Target = [T]> + '_ {
        RwLockReadGuard::map(self.0.values.try_read().expect(IN_USE), Vec::as_slice)
    }

    /// Borrows all slots for writing. Panics if the store is borrowed.
    #[track_caller]
    pub fn write(&self) -> impl DerefMut<Target = [T]> + '_ {
        RwLockWriteGuard::map(self.0.values.try_write().expect(IN_USE), Vec::as_mut_slice)
    }

    /// Swaps in new values and returns the old ones. Panics if the store is borrowed.
    ///
    /// A graph that was built for another number of slots refuses to run.
    #[track_caller]
    pub fn replace(&self, values: Vec<T>) -> Vec<T> {
        let mut guard = self.0.values.try_write().expect(IN_USE);
        let old = std::mem::replace(&mut *guard, values);
        self.0.base.store(guard.as_mut_ptr(), Relaxed);
        self.0.len.store(guard.len(), Relaxed);
        old
    }

    /// Moves the values out and leaves no slots. Panics if the store is borrowed.
    #[track_caller]
    pub fn take(&self) -> Vec<T> {
        self.replace(Vec::new())
    }

    pub(crate) fn id(&self) -> u32 {
        self.0.id
    }

    pub(crate) fn base(&self) -> *mut T {
        self.0.base.load(Relaxed)
    }

    pub(crate) fn claim(&self) -> Claim {
        Claim {
            slots: self.0.clone(),
            id: self.id(),
            len: self.len(),
            exclusive: false,
        }
    }
}

trait Lockable: Send + Sync {
    /// Takes the lock and keeps it, if it is free and the store has `len` slots.
    fn lock(&self, exclusive: bool, len: usize) -> Result<(), &'static str>;

    /// # Safety
    /// Must pair with a successful `lock` of the same mode.
    unsafe fn unlock(&self, exclusive: bool);
}

impl<T: Send + Sync> Lockable for Slots<T> {
    fn lock(&self, exclusive: bool, len: usize) -> Result<(), &'static str> {
        fn keep<T>(guard: impl Deref<Target = Vec<T>>, len: usize) -> Result<(), &'static str> {
            if guard.len() != len {
                return Err("a store has changed its length since the graph was built");
            }
            std::mem::forget(guard);
            Ok(())
        }
        if exclusive {
            keep(self.values.try_write().ok_or(IN_USE)?, len)
        } else {
            keep(self.values.try_read().ok_or(IN_USE)?, len)
        }
    }

    unsafe fn unlock(&self, exclusive: bool) {
        // SAFETY: the caller's `lock` forgot a guard of this mode.
        unsafe {
            if exclusive {
                self.values.force_unlock_write();
            } else {
                self.values.force_unlock_read();
            }
        }
    }
}

/// What a graph needs of one store while it runs.
pub(crate) struct Claim {
    slots: Arc<dyn Lockable>,
    pub id: u32,
    pub len: usize,
    pub exclusive: bool,
}

/// Keeps everyone but the running graph away from its stores.
pub(crate) struct Held<'a>(&'a [Claim]);

impl<'a> Held<'a> {
    pub fn acquire(claims: &'a [Claim]) -> Result<Self, &'static str> {
        let mut held = Self(&[]);
        for (index, claim) in claims.iter().enumerate() {
            claim.slots.lock(claim.exclusive, claim.len)?;
            held.0 = &claims[..=index];
        }
        Ok(held)
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        for claim in self.0 {
            // SAFETY: `acquire` locked exactly these claims, in this mode.
            unsafe { claim.slots.unlock(claim.exclusive) };
        }
    }
}
