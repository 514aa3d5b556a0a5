//! Stepping allocates nothing. The allocator is process-wide, so this test is a program of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

#[allow(unsafe_code)]
// SAFETY: every call goes straight to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn steps_between_regrids_allocate_nothing() {
    for (name, settings) in [
        ("rotor", "refine.levels=1 refine.every=1000"),
        ("two-species-sod", "refine.every=1000"),
        ("manufactured", "domain.cells=16 domain.boundary=prescribed"),
        (
            "evrard",
            "domain.cells=16 refine.levels=1 refine.every=1000",
        ),
    ] {
        let overrides: Vec<_> = settings.split(' ').map(str::to_owned).collect();
        let setup = Setup::load(name, &overrides).unwrap();
        let at_start = ALLOCATIONS.load(Ordering::Relaxed);
        let mut simulation = Simulation::new(&setup, Resources::threads(2).unwrap()).unwrap();
        simulation.step(f64::MAX, false).unwrap();
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        assert!(before > at_start);
        for _ in 0..5 {
            simulation.step(f64::MAX, false).unwrap();
        }
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed), before, "{name}");
    }
}
