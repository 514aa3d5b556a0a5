//! Initial data from a file: uniform arrays, or a block tree in the FLASH layout.

mod arrays;
mod blocks;
mod primitives;

use std::fmt::Display;
use std::path::Path;

use fluxweave_flash::{Arrays, Reader};
use fluxweave_setups::Setup;

use super::stored_state::StoredState;
use crate::failure::{Failure, Result};

/// Only the rank that `speaks` warns.
pub fn open<'a>(setup: &'a Setup, path: &Path, speaks: bool) -> Result<StoredState<'a>> {
    let file = Arrays::open(path).map_err(|error| unusable(setup, error))?;
    if file.is_flash_layout() {
        blocks::open(
            setup,
            Reader::open(path).map_err(|error| unusable(setup, error))?,
        )
    } else {
        arrays::open(setup, file, speaks)
    }
}

fn unusable(setup: &Setup, reason: impl Display) -> Failure {
    let message = format!("initial.file cannot be used: {reason}");
    setup.error("initial.file", message).into()
}

/// The level at which a mesh of `coarse` cells has `fine` cells.
fn level_between(coarse: [usize; 3], fine: [usize; 3], dimension: usize) -> Option<u32> {
    let level = (fine[0] / coarse[0]).checked_ilog2()?;
    let expected = |axis: usize| coarse[axis] << if axis < dimension { level } else { 0 };
    (0..3)
        .all(|axis| fine[axis] == expected(axis))
        .then_some(level)
}

fn check_depth(setup: &Setup, levels: u32) -> Result<()> {
    if levels <= setup.refine.levels {
        return Ok(());
    }
    let advice =
        format!("it is finer than the setup's mesh; set refine.levels to {levels} or more");
    Err(unusable(setup, advice))
}
