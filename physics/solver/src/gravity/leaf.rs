//! What the fluid, the history and the output take from the gravitational field on one leaf.

use fluxweave_gravity::Field;
use fluxweave_mhd::variable::DENSITY;
use fluxweave_mhd::{Block, gravity_plane};

use super::external::Background;
use crate::mesh::Mesh;
use crate::totals::Tally;

pub(super) struct LeafField<'a> {
    pub mesh: &'a Mesh,
    pub slot: usize,
    /// The gas's own field.
    pub own: Option<&'a Field>,
    pub external: Option<&'a Background>,
}

/// Where each row of a leaf's cells starts in its padded potential.
fn row_starts(side: usize) -> impl Iterator<Item = usize> {
    (0..side).flat_map(move |z| (0..side).map(move |y| Field::padded_index(side, [0, y, z])))
}

impl LeafField<'_> {
    /// The whole potential at the cell centres.
    pub fn potential(&self, values: &mut [f64]) {
        match self.external {
            Some(external) => values.copy_from_slice(&external.potential),
            None => values.fill(0.0),
        }
        if let Some(own) = self.own {
            let side = self.mesh.model.layout().side();
            for (row, start) in values.chunks_exact_mut(side).zip(row_starts(side)) {
                for (value, own) in row.iter_mut().zip(&own.potential[start..]) {
                    *value += own;
                }
            }
        }
    }

    /// Stores the whole acceleration, at the centres and on the faces of the cells.
    pub fn store_pull(&self, pull: &mut Block) {
        match (self.own, self.external) {
            (Some(own), external) => {
                self.store_own_pull(own, pull);
                if let Some(external) = external {
                    pull.add(&external.pull);
                }
            }
            (None, Some(external)) => pull.copy_from(&external.pull),
            (None, None) => {}
        }
    }

    fn store_own_pull(&self, own: &Field, pull: &mut Block) {
        let (model, level) = (&self.mesh.model, self.mesh.id(self.slot).level);
        let (sites, side) = (model.layout().sites(), model.layout().side());
        for (axis, width) in model.domain.cell_width(level).into_iter().enumerate() {
            let (step, per_width) = ((side + 2).pow(axis as u32), width.recip());
            let rows = sites
                .chunks_exact(side)
                .zip(own.acceleration[axis].chunks_exact(side));
            for ((sites, centres), start) in rows.zip(row_starts(side)) {
                let [below, here, above] = [start - step, start, start + step]
                    .map(|start| &own.potential[start..][..side]);
                for (x, (&site, &centre)) in sites.iter().zip(centres).enumerate() {
                    *pull.at(site, gravity_plane::centre(axis)) = centre;
                    *pull.at(site, gravity_plane::face(axis, 0)) = (below[x] - here[x]) * per_width;
                    *pull.at(site, gravity_plane::face(axis, 1)) = (here[x] - above[x]) * per_width;
                }
            }
        }
    }

    /// Adds the potential energy, and limits the time step to that of free fall through a cell.
    pub fn tally(&self, state: &Block, pull: &Block, tally: &mut Tally) {
        let (model, level) = (&self.mesh.model, self.mesh.id(self.slot).level);
        let (sites, side) = (model.layout().sites(), model.layout().side());
        let mut energy = 0.0;
        if let Some(own) = self.own {
            for (sites, start) in sites.chunks_exact(side).zip(row_starts(side)) {
                let terms = sites.iter().zip(&own.potential[start..]);
                energy += 0.5
                    * terms
                        .map(|(&site, potential)| {
                            (state.get(site, DENSITY) - own.neutral_density) * potential
                        })
                        .sum::<f64>();
            }
        }
        if let Some(external) = self.external {
            let terms = sites.iter().zip(&external.potential);
            energy += terms
                .map(|(&site, potential)| state.get(site, DENSITY) * potential)
                .sum::<f64>();
        }
        tally
            .potential
            .add(energy * model.domain.cell_volume(level));

        let mut strongest = [0.0; 3];
        for &site in sites {
            for (axis, strongest) in strongest.iter_mut().enumerate() {
                let size = pull.get(site, gravity_plane::centre(axis)).abs();
                *strongest = if size > *strongest { size } else { *strongest };
            }
        }
        let strongest = strongest.into_iter().fold(0.0, f64::max);
        tally.rate = tally
            .rate
            .max((strongest / model.least_width(level)).sqrt());
    }
}
