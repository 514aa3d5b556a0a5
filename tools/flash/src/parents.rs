//! Parent blocks as averages of their children, with one unfinished parent per level in memory.

use crate::grid::{Grid, Place};

struct Unfinished {
    row: usize,
    place: Place,
    missing_children: usize,
    values: Vec<f64>,
}

pub(crate) struct Parents {
    grid: Grid,
    values_per_block: usize,
    /// The ancestors of the next leaf, root first.
    unfinished: Vec<Unfinished>,
}

impl Parents {
    pub fn new(grid: Grid, field_count: usize) -> Self {
        Self {
            values_per_block: field_count * grid.cells_per_block(),
            grid,
            unfinished: Vec::new(),
        }
    }

    /// Starts a parent whose descendants come next.
    pub fn open(&mut self, row: usize, place: Place) {
        self.unfinished.push(Unfinished {
            row,
            place,
            missing_children: 1 << self.grid.dimensions,
            values: vec![0.0; self.values_per_block],
        });
    }

    /// Takes in a leaf's fields and returns the rows and fields of the parents it completes.
    pub fn add_leaf(&mut self, mut place: Place, fields: &[f64]) -> Vec<(usize, Vec<f64>)> {
        let mut finished: Vec<(usize, Vec<f64>)> = Vec::new();
        while let Some(mut parent) = self.unfinished.pop() {
            let child = finished.last().map_or(fields, |(_, values)| values);
            self.restrict(place, child, &mut parent.values);
            parent.missing_children -= 1;
            if parent.missing_children > 0 {
                self.unfinished.push(parent);
                break;
            }
            place = parent.place;
            finished.push((parent.row, parent.values));
        }
        finished
    }

    fn restrict(&self, place: Place, child: &[f64], parent: &mut [f64]) {
        let size = self.grid.block_cells;
        let cells = self.grid.cells_per_block();
        let weight = 1.0 / (1 << self.grid.dimensions) as f64;
        let coarse =
            |axis: usize, fine: usize| ((place.index[axis] as usize & 1) * size[axis] + fine) / 2;
        for (child, parent) in child.chunks(cells).zip(parent.chunks_mut(cells)) {
            for (line, values) in child.chunks(size[0]).enumerate() {
                let (y, z) = (coarse(1, line % size[1]), coarse(2, line / size[1]));
                let target = &mut parent[(z * size[1] + y) * size[0]..];
                for (x, value) in values.iter().enumerate() {
                    target[coarse(0, x)] += weight * value;
                }
            }
        }
    }
}
