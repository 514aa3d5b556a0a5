//! A solve does not allocate. This is a program of its own because it replaces the allocator.

use std::process::ExitCode;

use fearless_simd::Level;
use fluxweave_allocation_counter::{requests, run_alone};
use fluxweave_gravity::{Field, Method, SelfGravity};
use fluxweave_mesh::{Domain, Partition, Tree, Wish};
use fluxweave_tasks::{Communicator, Executor, GraphBuilder, Options, Store};

fn main() -> ExitCode {
    run_alone("a_solve_does_not_allocate", a_solve_does_not_allocate)
}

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

        let mut executor = Executor::new(&Communicator::single(), Options::new(1)).unwrap();
        let mut graph = builder.build(&mut executor).unwrap();
        executor.run(&mut graph, 0).unwrap();
        let before = requests();
        executor.run(&mut graph, 1).unwrap();
        assert!(before > 0);
        assert_eq!(requests(), before, "{method:?}");
    }
}
