//! Counts the allocations of all threads, for test programs built with `harness = false`.

use std::alloc::System;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The allocations and reallocations since the program started.
pub fn requests() -> usize {
    let stats = ALLOCATOR.stats();
    stats.allocations + stats.reallocations
}

/// Runs a program's only test on the main thread. The standard harness would wait for it on a
/// second thread, whose own allocations fall into the count when the system runs that thread late.
pub fn run_alone(name: &str, test: fn()) -> ExitCode {
    let mut arguments = Arguments::from_args();
    arguments.test_threads = Some(1);
    let trial = Trial::test(name, move || {
        test();
        Ok(())
    });
    libtest_mimic::run(&arguments, vec![trial]).exit_code()
}
