//! Helpers for tests that drive the command line. They panic where a test should fail.
//!
//! ```no_run
//! use fluxweave_test_support::Sandbox;
//!
//! let sandbox = Sandbox::new();
//! let run = sandbox.run("brio-wu").set("domain.cells", 64).ranks(2).succeeds();
//! let mass = run.history().column("mass");
//! let density = run.field("dens").values;
//! ```

mod history;
mod invocation;
mod outcome;
mod running;
mod sandbox;

pub use fluxweave_flash::{Reader, UniformField};
pub use history::History;
pub use invocation::Invocation;
pub use outcome::Outcome;
pub use running::{HDF5_WRITING, Running};
pub use sandbox::{Sandbox, program};
