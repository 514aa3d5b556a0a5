//! What the sources know of each other's light in a leaf.

use fluxweave_mesh::BlockId;

use super::march::{Rivals, Tally};
use crate::scene::{Scene, dilution, dot, longest};

/// The flux in each cell of a leaf, as of the last pass.
#[derive(Default)]
pub(super) struct Fluxes {
    /// Those that reached the leaf, in ascending order.
    sources: Vec<usize>,
    /// The cells for each of them in turn.
    own: Vec<f64>,
    total: Vec<f64>,
}

impl Fluxes {
    pub fn clear(&mut self, cells: usize) {
        self.sources.clear();
        self.own.clear();
        self.total.clear();
        self.total.resize(cells, 0.0);
    }

    pub fn push(&mut self, scene: &Scene, block: BlockId, source: usize, tallies: &[Tally]) {
        self.sources.push(source);
        for ((tally, dilution), total) in tallies
            .iter()
            .zip(dilutions(scene, block, source))
            .zip(&mut self.total)
        {
            let flux = if tally.light > 0.0 {
                dilution * tally.light / tally.volume
            } else {
                0.0
            };
            self.own.push(flux);
            *total += flux;
        }
    }

    pub fn rivals<'a>(
        &self,
        scene: &Scene,
        block: BlockId,
        source: usize,
        room: &'a mut Vec<f64>,
    ) -> Rivals<'a> {
        let own = self
            .sources
            .binary_search(&source)
            .ok()
            .map(|index| &self.own[index * self.total.len()..]);
        room.clear();
        room.extend(
            dilutions(scene, block, source)
                .enumerate()
                .map(|(cell, dilution)| {
                    (self.total[cell] - own.map_or(0.0, |own| own[cell])) / dilution
                }),
        );
        Rivals::Measured(room)
    }
}

/// The flux of all sources if nothing absorbed it. Shares guessed from it are right for a tight
/// cluster, where iterating from darkness is slowest.
pub(super) fn sum_clear_flux(scene: &Scene, block: BlockId, total: &mut Vec<f64>) {
    total.clear();
    total.resize(scene.domain.cells_per_block(), 0.0);
    for source in 0..scene.sources.len() {
        for (total, dilution) in total.iter_mut().zip(dilutions(scene, block, source)) {
            *total += scene.sources[source].rate * dilution;
        }
    }
}

pub(super) fn guess_rivals<'a>(
    scene: &Scene,
    block: BlockId,
    source: usize,
    clear_flux: &[f64],
    room: &'a mut Vec<f64>,
) -> Rivals<'a> {
    let rate = scene.sources[source].rate;
    room.clear();
    room.extend(
        dilutions(scene, block, source)
            .zip(clear_flux)
            .map(|(dilution, total)| total / (rate * dilution) - 1.0),
    );
    Rivals::Relative(room)
}

fn dilutions(scene: &Scene, block: BlockId, source: usize) -> impl Iterator<Item = f64> {
    let width = longest(scene.domain.cell_width(block.level));
    let position = scene.sources[source].position;
    scene.centres(block).map(move |centre| {
        let offset = scene.separation(position, centre);
        dilution(dot(offset, offset), width)
    })
}
