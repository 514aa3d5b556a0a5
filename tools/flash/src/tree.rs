//! The datasets that describe the block tree.

use std::collections::{HashMap, HashSet};

use hdf5::File;

use crate::error::{Attempt, layout_error};
use crate::grid::{Block, Grid, Place};
use crate::skeleton::{Header, write_array};

const NONE: i32 = -1;
const PHYSICAL_BOUNDARY: i32 = -20;
const LEAF: i32 = 1;
const PARENT_OF_LEAF: i32 = 2;
const ANCESTOR: i32 = 3;
/// Block indices must stay exact in a double.
const MOST_BLOCKS_ALONG_AXIS: f64 = (1_u64 << 52) as f64;

/// All blocks in file order: each parent directly before its descendants.
pub(crate) fn with_parents(grid: &Grid, leaves: &[Place]) -> Attempt<Vec<Block>> {
    let mut blocks = Vec::new();
    let mut open: Vec<Place> = Vec::new();
    for &leaf in leaves {
        while open
            .last()
            .is_some_and(|&last| last.level >= leaf.level || leaf.ancestor(last.level) != last)
        {
            open.pop();
        }
        for level in open.len() as u32..leaf.level {
            open.push(leaf.ancestor(level));
            blocks.push(grid.block(leaf.ancestor(level), false));
        }
        blocks.push(grid.block(leaf, true));
    }
    check_complete(grid, &blocks)?;
    Ok(blocks)
}

/// Makes sure that the leaves cover the domain exactly once.
fn check_complete(grid: &Grid, blocks: &[Block]) -> Attempt<()> {
    let places: HashSet<Place> = blocks.iter().map(|block| block.place).collect();
    let parents: HashSet<Place> = (blocks.iter().filter(|block| !block.is_leaf))
        .map(|block| block.place)
        .collect();
    let is_attached = |place: &Place| {
        (0..3).all(|axis| place.index[axis] < grid.blocks_along(axis, place.level))
            && place.parent().is_none_or(|up| parents.contains(&up))
    };
    let roots = (grid.root_blocks.iter()).fold(1_usize, |all, &count| all.saturating_mul(count));
    // Distinct, attached blocks can reach this count only if none is missing.
    let expected = roots.saturating_add(parents.len() << grid.dimensions);
    if places.len() == blocks.len() && blocks.len() == expected && places.iter().all(is_attached) {
        Ok(())
    } else {
        layout_error("the blocks do not form a complete tree over the domain")
    }
}

pub(crate) fn write(file: &File, header: &Header, blocks: &[Block]) -> Attempt<()> {
    let count = blocks.len();
    if i32::try_from(count).is_err() {
        return layout_error(format!(
            "{count} blocks are more than the layout can number"
        ));
    }
    write_geometry(file, header.grid.dimensions, blocks)?;
    let ids: HashMap<Place, i32> = blocks.iter().map(|block| block.place).zip(1..).collect();
    let links: Vec<i32> = (blocks.iter())
        .flat_map(|block| links(header, &ids, block.place))
        .collect();
    write_array(file, "gid", &[count, links.len() / count], &links)?;

    let has_leaf_child: HashSet<Place> = (blocks.iter().filter(|block| block.is_leaf))
        .filter_map(|block| block.place.parent())
        .collect();
    let column = |name, value: &dyn Fn(&Block) -> i32| {
        let values: Vec<i32> = blocks.iter().map(value).collect();
        write_array(file, name, &[count], &values)
    };
    column("refine level", &|block| block.place.level as i32 + 1)?;
    column("node type", &|block| match block.is_leaf {
        true => LEAF,
        false if has_leaf_child.contains(&block.place) => PARENT_OF_LEAF,
        false => ANCESTOR,
    })?;
    column("which child", &|block| match block.place.level {
        0 => NONE,
        _ => block.place.child_number() as i32 + 1,
    })?;
    // The file must not depend on the partition.
    column("processor number", &|_| 0)?;
    write_array(file, "bflags", &[count, 1], &vec![NONE; count])
}

fn write_geometry(file: &File, dimensions: usize, blocks: &[Block]) -> Attempt<()> {
    let edges: Vec<[f64; 2]> = (blocks.iter())
        .flat_map(|block| {
            (0..3).map(move |axis| match axis < dimensions {
                true => [block.lower[axis], block.upper[axis]],
                false => [0.0; 2],
            })
        })
        .collect();
    let centres: Vec<f64> = edges.iter().map(|[low, high]| 0.5 * (low + high)).collect();
    let sizes: Vec<f64> = edges.iter().map(|[low, high]| high - low).collect();
    let count = blocks.len();
    write_array(file, "bounding box", &[count, 3, 2], edges.as_flattened())?;
    write_array(file, "coordinates", &[count, 3], &centres)?;
    write_array(file, "block size", &[count, 3], &sizes)
}

/// A row of `gid`: the face neighbours, the parent and the children.
fn links(header: &Header, ids: &HashMap<Place, i32>, place: Place) -> Vec<i32> {
    let grid = &header.grid;
    let id = |place: Place| ids.get(&place).copied().unwrap_or(NONE);
    let mut row = Vec::new();
    for axis in 0..grid.dimensions {
        let count = grid.blocks_along(axis, place.level);
        for (side, edge, step) in [(0, 0, count - 1), (1, count - 1, 1)] {
            let mut neighbour = place;
            neighbour.index[axis] = (place.index[axis] + step) % count;
            let is_wall = place.index[axis] == edge && header.boundaries[axis][side] != "periodic";
            row.push(if is_wall {
                PHYSICAL_BOUNDARY
            } else {
                id(neighbour)
            });
        }
    }
    row.push(place.parent().map_or(NONE, id));
    row.extend((0..1 << grid.dimensions).map(|child| id(place.child(child))));
    row
}

/// Reads the tree. The geometry is taken from the blocks and not from the runtime parameters,
/// which FLASH's uniform-grid mode leaves at their defaults.
pub(crate) fn read(file: &File, block_cells: [usize; 3]) -> Attempt<(Grid, Vec<Block>)> {
    let dimensions = match file.dataset("gid")?.shape()[..] {
        [_, 5] => 1,
        [_, 9] => 2,
        [_, 15] => 3,
        _ => return layout_error("`gid` does not have 5, 9 or 15 columns"),
    };
    let levels = file.dataset("refine level")?.read_raw::<i32>()?;
    let boxes = file.dataset("bounding box")?;
    let stored_axes = match boxes.shape()[..] {
        [count, axes, 2] if count == levels.len() && count > 0 && axes >= dimensions => axes,
        _ => return layout_error("`bounding box` does not have one box for each block"),
    };
    let boxes = boxes.read_raw::<f64>()?;
    let edge =
        |block: usize, axis: usize, side: usize| boxes[(block * stored_axes + axis) * 2 + side];
    let Some(root) = levels.iter().position(|&level| level == 1) else {
        return layout_error("there is no block on level 1");
    };

    let mut grid = Grid {
        dimensions,
        block_cells,
        root_blocks: [1; 3],
        lower: [0.0; 3],
        upper: [1.0; 3],
    };
    let depth = levels.iter().copied().max().unwrap_or(1) - 1;
    for axis in 0..dimensions {
        let edges = |side| (0..levels.len()).map(move |block| edge(block, axis, side));
        grid.lower[axis] = edges(0).fold(f64::INFINITY, f64::min);
        grid.upper[axis] = edges(1).fold(f64::NEG_INFINITY, f64::max);
        let root_width = edge(root, axis, 1) - edge(root, axis, 0);
        let roots = ((grid.upper[axis] - grid.lower[axis]) / root_width).round();
        let is_sane = roots >= 1.0 && roots * 2_f64.powi(depth) <= MOST_BLOCKS_ALONG_AXIS;
        if !is_sane || levels.iter().any(|&level| level < 1) {
            return layout_error("`bounding box` and `refine level` do not describe a mesh");
        }
        grid.root_blocks[axis] = roots as usize;
    }

    let place = |block: usize| {
        let level = levels[block] as u32 - 1;
        let mut index = [0; 3];
        for (axis, index) in index.iter_mut().enumerate().take(dimensions) {
            let centre = 0.5 * (edge(block, axis, 0) + edge(block, axis, 1));
            let fraction = (centre - grid.lower[axis]) / (grid.upper[axis] - grid.lower[axis]);
            *index = (fraction * grid.blocks_along(axis, level) as f64) as u64;
        }
        Place { level, index }
    };
    let places: Vec<Place> = (0..levels.len()).map(place).collect();
    let parents: HashSet<Place> = places.iter().filter_map(|place| place.parent()).collect();
    let blocks: Vec<Block> = (places.iter())
        .map(|&place| grid.block(place, !parents.contains(&place)))
        .collect();
    check_complete(&grid, &blocks)?;
    Ok((grid, blocks))
}
