//! Initial data from a file in the FLASH layout, whose tree becomes the first mesh.

use std::f64::consts::PI;

use fluxweave_flash::{Parameter, Reader};
use fluxweave_mesh::{BlockId, Tree};
use fluxweave_setups::Setup;
use fluxweave_solver::Plan;

use super::primitives::Primitives;
use super::{check_depth, level_between, unusable};
use crate::failure::Result;
use crate::run::resume::stored_setup;
use crate::run::stored_state::{StoredState, block_id};

/// FLASH's plot files give block edges in single precision.
const EDGE_TOLERANCE: f64 = 1e-6;

pub fn open(setup: &Setup, reader: Reader) -> Result<StoredState<'_>> {
    check_box(setup, &reader)?;
    let side = block_side(setup, &reader)?;
    let root_level = root_level(setup, &reader)?;
    check_depth(setup, reader.finest_level() - root_level)?;
    let mut leaves: Vec<(BlockId, usize)> = (reader
        .leaves()
        .map(|(row, leaf)| (block_id(leaf.place, root_level), row)))
    .collect();
    leaves.sort_by_cached_key(|&(leaf, _)| leaf.morton_key(setup.refine.levels as u8));
    let domain = Plan::with_block_side(setup, side)?.domain;
    let tree = Tree::from_leaves(domain, leaves.iter().map(|&(leaf, _)| leaf).collect())
        .map_err(|error| unusable(setup, error))?;

    if has_exact_state(setup, &reader) {
        let source = move |leaf, conserved: &mut [f64]| {
            let stored = reader.read_conserved(leaf..leaf + 1);
            conserved.copy_from_slice(&stored.map_err(|error| unusable(setup, error))?);
            Ok(())
        };
        return Ok(StoredState::initial(tree, source));
    }
    let primitives = Primitives::new(setup, reader.field_names(), field_unit(setup, &reader)?)?;
    let source = move |leaf: usize, conserved: &mut [f64]| {
        let (block, row) = leaves[leaf];
        primitives.convert(
            &domain,
            block,
            |name| reader.read_field(name, row..row + 1),
            conserved,
        )
    };
    Ok(StoredState::initial(tree, source))
}

fn check_box(setup: &Setup, reader: &Reader) -> Result<()> {
    if let Some(Parameter::Text(geometry)) = reader.parameter("geometry")
        && !geometry.eq_ignore_ascii_case("cartesian")
    {
        return Err(unusable(
            setup,
            format!("its geometry is {geometry:?}, not Cartesian"),
        ));
    }
    let (grid, domain) = (reader.grid(), &setup.domain);
    let matches = |axis: usize| {
        let slack = EDGE_TOLERANCE * (domain.upper[axis] - domain.lower[axis]);
        (grid.lower[axis] - domain.lower[axis]).abs() <= slack
            && (grid.upper[axis] - domain.upper[axis]).abs() <= slack
    };
    if grid.dimensions == domain.dimension && (0..3).all(matches) {
        return Ok(());
    }
    let (lower, upper) = (
        &grid.lower[..grid.dimensions],
        &grid.upper[..grid.dimensions],
    );
    Err(unusable(
        setup,
        format!("it needs domain.lower = {lower:?} and domain.upper = {upper:?}"),
    ))
}

fn block_side(setup: &Setup, reader: &Reader) -> Result<usize> {
    let cells = &reader.grid().block_cells[..setup.domain.dimension];
    let side = cells[0];
    if cells.iter().any(|&other| other != side) || ![8, 16, 32].contains(&side) {
        let reason =
            format!("its blocks have {cells:?} cells, and not 8, 16 or 32 along every axis");
        return Err(unusable(setup, reason));
    }
    match setup.domain.block {
        Some(block) if block != side => {
            Err(unusable(setup, format!("it needs domain.block = {side}")))
        }
        _ => Ok(side),
    }
}

/// The file's level that is the setup's coarsest. FLASH often keeps levels below its coarsest leaf.
fn root_level(setup: &Setup, reader: &Reader) -> Result<u32> {
    let grid = reader.grid();
    let cells = |level| {
        [0, 1, 2].map(|axis| grid.blocks_along(axis, level) as usize * grid.block_cells[axis])
    };
    let coarsest = reader
        .leaves()
        .map(|(_, leaf)| leaf.place.level)
        .min()
        .unwrap_or(0);
    let level = level_between(cells(0), setup.domain.cells, grid.dimensions);
    level.filter(|&level| level <= coarsest).ok_or_else(|| {
        let wanted = &cells(coarsest)[..grid.dimensions];
        unusable(
            setup,
            format!("its coarsest leaves need domain.cells = {wanted:?}"),
        )
    })
}

/// Whether the file's conserved variables mean the same in this setup.
fn has_exact_state(setup: &Setup, reader: &Reader) -> bool {
    let means_the_same = |stored: Setup| {
        (&stored.gas, &stored.tracers) == (&setup.gas, &setup.tracers)
            && stored.scheme.divergence == setup.scheme.divergence
    };
    reader.restart().is_some() && stored_setup(reader).is_ok_and(means_the_same)
}

/// What turns the file's magnetic field into one whose pressure is B²/2.
fn field_unit(setup: &Setup, reader: &Reader) -> Result<f64> {
    let Some(Parameter::Text(system)) = reader.parameter("unitsystem") else {
        return Ok(1.0);
    };
    match system.to_lowercase().as_str() {
        "none" => Ok(1.0),
        "cgs" => Ok((4.0 * PI).sqrt().recip()),
        _ => Err(unusable(
            setup,
            format!("its unitsystem is {system:?}, not none or cgs"),
        )),
    }
}
