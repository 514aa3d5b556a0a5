//! A state in a file, ready to be loaded leaf by leaf.

use fluxweave_flash::{Place, Reader};
use fluxweave_mesh::{BlockId, Tree};
use fluxweave_setups::Setup;
use fluxweave_solver::{Clock, Plan, Simulation};

use super::Machine;
use crate::failure::{Failure, Result};

/// Fills in the conserved variables of a leaf.
type Source<'a> = Box<dyn Fn(usize, &mut [f64]) -> Result<()> + 'a>;

pub struct StoredState<'a> {
    tree: Tree,
    clock: Clock,
    source: Source<'a>,
}

impl<'a> StoredState<'a> {
    /// The state at step 0 and time 0.
    pub fn initial(tree: Tree, source: impl Fn(usize, &mut [f64]) -> Result<()> + 'a) -> Self {
        Self {
            tree,
            clock: Clock::default(),
            source: Box::new(source),
        }
    }

    /// The exact state in a checkpoint of a run with this setup.
    pub fn of_checkpoint(setup: &Setup, reader: Reader, clock: Clock) -> Result<Self> {
        let leaves = reader.leaves().map(|(_, leaf)| block_id(leaf.place, 0));
        let domain = Plan::with_block_side(setup, reader.grid().block_cells[0])?.domain;
        let tree = Tree::from_leaves(domain, leaves.collect())
            .map_err(|error| Failure::bad_input(format!("{}: {error}", reader.path().display())))?;
        let source = move |leaf, conserved: &mut [f64]| {
            conserved.copy_from_slice(
                &reader
                    .read_conserved(leaf..leaf + 1)
                    .map_err(Failure::new)?,
            );
            Ok(())
        };
        Ok(Self {
            tree,
            clock,
            source: Box::new(source),
        })
    }

    /// Each rank reads its own leaves.
    pub fn load(self, setup: &Setup, machine: &Machine) -> Result<Simulation> {
        let plan = Plan::with_block_side(setup, self.tree.domain().block_side())?;
        let resources = machine.resources(setup, &plan, self.tree.leaf_count() as u64)?;
        let read = |leaf, conserved: &mut [f64]| {
            (self.source)(leaf, conserved).map_err(|failure| failure.message)
        };
        Ok(Simulation::from_state(
            setup, resources, self.tree, self.clock, read,
        )?)
    }
}

/// The block at `place` in a tree whose roots are the file's blocks of `root_level`.
pub fn block_id(place: Place, root_level: u32) -> BlockId {
    BlockId {
        level: (place.level - root_level) as u8,
        coords: place.index.map(|index| index as u32),
    }
}
