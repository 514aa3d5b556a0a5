//! Flux correction: at a level jump, the coarse side takes over the fine side's fluxes.

use crate::advance::{Report, Update};
use crate::block::Block;
use crate::dg::basis::LIFT;
use crate::forcing::gravity_plane;
use crate::gas::Gas;
use crate::layout::{Layout, members};
use crate::simd::Lanes;
use crate::variable::{DENSITY, ENERGY, FLUID};

/// The fluxes through those faces of a block that lie at a level jump, as
/// `[variable][cell of the face]` with the lower of the two other axes fastest.
#[derive(Clone, Debug, Default)]
pub struct FaceFluxes([Vec<f64>; 6]);

/// The two axes that lie in a face normal to `axis`.
fn tangents(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

impl FaceFluxes {
    /// Room for the faces, numbered `2 * axis + side`, that `kept` picks.
    pub fn new(layout: &Layout, gas: &Gas, kept: impl Fn(usize) -> bool) -> Self {
        let len = |face| {
            if face < 2 * layout.dimensions && kept(face) {
                Self::face_len(layout, gas)
            } else {
                0
            }
        };
        Self(std::array::from_fn(|face| vec![0.0; len(face)]))
    }

    /// How many values a kept face has.
    pub fn face_len(layout: &Layout, gas: &Gas) -> usize {
        gas.conserved() * layout.cell_count() / layout.side
    }

    /// Empty unless the face is kept.
    pub fn face(&self, face: usize) -> &[f64] {
        &self.0[face]
    }

    pub(crate) fn is_kept(&self, face: usize) -> bool {
        !self.0[face].is_empty()
    }

    /// Stores the fluxes of some variables at the end of one line of a tile.
    pub(crate) fn write<'a>(
        &mut self,
        layout: &Layout,
        tile: usize,
        face: usize,
        line: usize,
        fluxes: impl Iterator<Item = (usize, &'a Lanes)>,
    ) {
        let [first, second] = tangents(face / 2).map(|axis| &layout.axes[axis]);
        let (mut places, mut count) = ([(0, 0); 4], 0);
        for lane in members(layout.axes[face / 2].end_lanes[face % 2] & layout.real_lanes) {
            places[count] = (
                lane,
                4 * first.element(tile, lane)
                    + line % 4
                    + layout.side * (4 * second.element(tile, lane) + line / 4),
            );
            count += 1;
        }
        let area = layout.cell_count() >> layout.side.trailing_zeros();
        for (variable, flux) in fluxes {
            let values = &mut self.0[face][variable * area..][..area];
            for &(lane, cell) in &places[..count] {
                values[cell] = flux.0[lane];
            }
        }
    }
}

/// One fine block's share of a coarse block's face.
#[derive(Clone, Copy)]
pub struct FineFace<'a> {
    /// The coarse block's face.
    pub face: usize,
    /// The fine block's position in its parent, 0 or 1 on each axis.
    pub child: [usize; 3],
    /// What the fine block kept on its opposite face.
    pub fluxes: &'a [f64],
}

/// Corrects the elements at the face as if they had used the fine fluxes in the first place.
pub(crate) fn reflux(
    layout: &Layout,
    gas: &Gas,
    update: &Update,
    report: &Report,
    own: &FaceFluxes,
    fine: FineFace,
    block: &mut Block,
) {
    let (axis, side) = (fine.face / 2, fine.face % 2);
    let (area, half) = (layout.cell_count() / layout.side, layout.side / 2);
    let tangents = tangents(axis);
    let spans = tangents.map(|tangent| if tangent < layout.dimensions { 2 } else { 1 });
    let inwards = 1.0 - 2.0 * side as f64;
    let scale = inwards * update.dt / update.widths[axis];
    for (a, b) in (0..if spans[1] == 2 { half } else { 1 })
        .flat_map(|b| (0..if spans[0] == 2 { half } else { 1 }).map(move |a| (a, b)))
    {
        let mut coordinates = [0; 3];
        coordinates[tangents[0]] = fine.child[tangents[0]] * half + a;
        coordinates[tangents[1]] = fine.child[tangents[1]] * half + b;
        let coarse_cell = coordinates[tangents[0]] + layout.side * coordinates[tangents[1]];
        let sites = [0, 1, 2, 3].map(|depth| {
            coordinates[axis] = if side == 0 {
                depth
            } else {
                layout.side - 1 - depth
            };
            layout.site(coordinates)
        });
        let (first, next) = (
            2 * (a + layout.side * b),
            [spans[0] - 1, (spans[1] - 1) * layout.side],
        );
        let mismatch = |variable: usize| {
            let at = |offset: usize| fine.fluxes[variable * area + first + offset];
            0.25 * ((at(0) + at(next[0])) + (at(next[1]) + at(next[0] + next[1])))
                - own.face(fine.face)[variable * area + coarse_cell]
        };
        let blend = report.blend(sites[0]);
        let shares = [1.0, blend * LIFT[1], blend * LIFT[2], blend * LIFT[3], 0.0];
        let mass = shares.map(|share| share * mismatch(DENSITY));

        // Scalars cross the inner faces with the mass, or a sharp front would go negative.
        for variable in gas.scalars() {
            let carried = |face: usize| {
                let upwind = sites[face - usize::from(mass[face] * inwards > 0.0)];
                mass[face] * block.get(upwind, variable)
                    / block.get(upwind, DENSITY).max(f64::MIN_POSITIVE)
            };
            let flux = [mismatch(variable), carried(1), carried(2), carried(3), 0.0];
            for (depth, &site) in sites.iter().enumerate() {
                *block.at(site, variable) += scale * (flux[depth] - flux[depth + 1]);
            }
        }
        for variable in 0..FLUID {
            let change = scale * mismatch(variable);
            for (depth, &site) in sites.iter().enumerate() {
                *block.at(site, variable) += change * (shares[depth] - shares[depth + 1]);
            }
        }
        for &(weight, field) in update.gravity {
            for (depth, &site) in sites.iter().enumerate() {
                let [near, far] =
                    [side, 1 - side].map(|side| field.get(site, gravity_plane::face(axis, side)));
                *block.at(site, ENERGY) +=
                    0.5 * weight * update.dt * (mass[depth] * near + mass[depth + 1] * far);
            }
        }
    }
    block.fill_spare_lanes(layout);
}
