//! A solve does not allocate. This is a program of its own because it replaces the allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fearless_simd::Level;
use fluxweave_gravity::{Field, Method, SelfGravity};
use fluxweave_mesh::{Domain, Partition, Tree, Wish};
use fluxweave_tasks::{Communicator, Executor, GraphBuilder, Options, Store};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_solve_does_not_allocate() {
    for method in [Method::Fast, Method::Tree { opening_angle: 1.0 }] {
        let domain = Domain::new(&[0.0; 3], &[2.0, 1.0, 1.0], &[2, 1, 1], 8, &[true; 3]).unwrap();
        let roots = Tree::uniform(domain, 0).unwrap();
        let mesh = roots.adapt(&[Wish::Refine, Wish::Keep]).unwrap().tree;
        let leaves = mesh.leaf_count();
        let mut gravity = SelfGravity::new(&domain, method, 1.0, Level::new()).unwrap();
        gravity.remesh(&mesh, &Partition::even(leaves, 1), 0);
        let density = Store::new(vec![(0..512).map(f64::from).collect(); leaves]);
        let mut builder = GraphBuilder::new();
        gravity.append(
            &mut builder,
            0,
            &density,
            &Store::new(vec![Field::new(8); leaves]),
        );
        // A lone worker is the calling thread.
        let mut executor = Executor::new(&Communicator::single(), Options::new(1)).unwrap();
        let mut graph = builder.build(&mut executor).unwrap();
        executor.run(&mut graph, 0).unwrap();
        let before = ALLOCATIONS.get();
        executor.run(&mut graph, 1).unwrap();
        assert!(before > 0);
        assert_eq!(ALLOCATIONS.get(), before, "{method:?}");
    }
}
