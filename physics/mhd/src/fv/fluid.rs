//! Finite-volume fluxes of the fluid, and their blend with DG.
//!
//! DG is linear in its face fluxes. It therefore runs on its own fluxes, and all that blending
//! changes is collected here as one more set of fluxes on the cell faces.

use super::row::{Rows, face_values};
use crate::advance::TileContext;
use crate::dg::basis::LIFT;
use crate::dg::indicator::TileBlend;
use crate::equations::{Conserved, State, non_conservative};
use crate::layout::{lines, plane_len};
use crate::riemann::{FACE_FIELD, FACE_PSI, FACE_VALUES, Medium, Riemann, with_riemann};
use crate::scratch::TileScratch;
use crate::simd::*;
use crate::variable::{DENSITY, FLUID, TURNED};

/// How the flux on each cell face of a line follows from the finite-volume fluxes and from their
/// mismatch with DG's on the element's two faces.
struct Weights<S: Isa> {
    own: V<S>,
    /// By `[side][face]`, without `spread`.
    lifted: [[V<S>; 5]; 2],
    /// By side: the share of the mismatch that is spread along the line.
    spread: [V<S>; 2],
    surface: [V<S>; 2],
}

impl<S: Isa> Weights<S> {
    #[inline(always)]
    fn new(part: Part<S>, blend: &TileBlend, volume: &Lanes, axis: usize) -> Self {
        let (one, volume, least) = (part.splat(1.0), part.load(volume), part.load(&blend.volume));
        let surface = collect!([0, 1], |side| part.load(&blend.faces[axis][side]));
        // Where another axis lowered α, the mismatch is spread along the line. Left in the outer
        // cells, it would give a plane shock structure along its own front.
        let spare = (surface[0] + surface[1]).mul_sub(0.5, least);
        let spread = spare
            .simd_gt(0.0)
            .select(spare / (one - least), part.splat(0.0))
            * (one - volume);
        let lifted = collect!([0, 1], |side| collect!([0, 1, 2, 3, 4], |face| {
            let distance = if side == 0 { face } else { 4 - face };
            match distance {
                0 => surface[side] - volume,
                _ => volume * (surface[side] - one) * LIFT[distance],
            }
        }));
        Self {
            own: one - volume,
            lifted,
            spread: collect!([0, 1], |side| spread * surface[side]),
            surface,
        }
    }

    /// By `[side][face]`, on a line with these densities. The spread goes by mass: in equal parts
    /// it would empty a thin cell beside dense ones.
    #[inline(always)]
    fn of_mismatch(&self, [a, b, c, d]: [V<S>; 4]) -> [[V<S>; 5]; 2] {
        let per_mass = ((a + b) + (c + d)).recip();
        let beyond = [[b + (c + d), c + d, d], [a, a + b, (a + b) + c]];
        collect!([0, 1], |side| {
            let (lifted, spread) = (self.lifted[side], self.spread[side] * per_mass);
            let [first, second, third] = collect!([0, 1, 2], |inner| beyond[side][inner]
                .mul_add(spread, lifted[inner + 1]));
            [lifted[0], first, second, third, lifted[4]]
        })
    }
}

/// Adds the finite volumes' share along one axis to `scratch.rates`, and writes their share of
/// the mass flux. `scratch.faces` holds DG's fluxes before and the common fluxes after.
pub(crate) fn add_rates<S: Isa>(
    simd: S,
    context: &TileContext,
    axis: usize,
    volume: &Lanes,
    scratch: &mut TileScratch,
) {
    vectorised!(simd, {
        let (layout, law, update) = (context.layout, context.gas.law, context.update);
        let plane = plane_len(layout.dimensions);
        let planes = each_variable!(|position| TURNED[axis][position] * plane);
        let rates = &mut scratch.rates[..FLUID * plane];
        for part in parts(simd) {
            let rows = Rows::new(part, layout, context.stencil, context.tile, axis);
            let weights = Weights::new(part, context.blend, volume, axis);
            let scale = part.splat(-1.0 / update.widths[axis]);
            let powell = update.scheme.powell_factor();
            let zero = part.splat(0.0);
            let mut primitives = [[zero; 8]; FLUID];
            let mut sides = [[[zero; 5]; 2]; FLUID + 1];
            let mut fluxes = [[zero; 5]; FACE_VALUES];
            sides[FLUID] = [[part.splat(law.least); 5]; 2];
            for line in 0..lines(layout.dimensions) {
                let cells = rows.cells(line);
                let mut gammas = [part.splat(law.least); 8];
                if let Some(variable) = law.variable {
                    gammas = rows.row(variable * plane, &cells);
                    sides[FLUID] = face_values::<S>(update.scheme.limiter, gammas);
                }
                unroll!([0, 1, 2, 3, 4, 5, 6, 7], |PLACE| {
                    let conserved = Conserved::<S>::from_array(each_variable!(
                        |position| rows.value(planes[position], &cells, PLACE)
                    ));
                    let values = State::from_conserved(conserved, gammas[PLACE]).primitives();
                    each_variable!(|position| primitives[position][PLACE] = values[position]);
                });
                for (sides, row) in sides.iter_mut().zip(&primitives) {
                    *sides = face_values::<S>(update.scheme.limiter, *row);
                }
                with_riemann!(update.scheme.flux, |Solver| solve_faces::<S, Solver>(
                    part,
                    context,
                    &sides,
                    &mut fluxes
                ));

                let [lower, upper] = &mut scratch.faces[axis];
                let ends = [&mut lower[line], &mut upper[line]];
                let shares =
                    weights.of_mismatch(each_of_four!(|index| primitives[DENSITY][index + 2]));
                let mut changes = [[zero; 4]; 2];
                for position in 0..FACE_VALUES {
                    let own = fluxes[position];
                    let mismatch = collect!([0, 1], |side| part.load(&ends[side][position])
                        - own[4 * side]);
                    let flux = collect!([0, 1, 2, 3, 4], |face| {
                        let mut flux = own[face] * weights.own;
                        if face < 4 {
                            flux = shares[0][face].mul_add(mismatch[0], flux);
                        }
                        if face > 0 {
                            flux = shares[1][face].mul_add(mismatch[1], flux);
                        }
                        flux
                    });
                    let change = each_of_four!(|index| flux[index + 1] - flux[index]);
                    if position < FLUID {
                        each_of_four!(|index| part.accumulate(
                            &mut rates[planes[position] + cells[index]],
                            scale,
                            change[index]
                        ));
                    } else {
                        changes[position - FLUID] = change;
                    }
                    if context.keeps_fluxes {
                        for side in 0..2 {
                            let common =
                                weights.surface[side].mul_add(mismatch[side], own[4 * side]);
                            let pure = weights.surface[side].simd_eq(1.0);
                            let target = &mut ends[side][position];
                            part.store(target, pure.select(part.load(target), common));
                        }
                        if position == DENSITY {
                            collect!([1, 2, 3], |face| part
                                .store(&mut scratch.mass[axis][line][face], flux[face]));
                        }
                    }
                }

                for (index, cell) in cells.into_iter().enumerate() {
                    let state = Conserved::<S>::from_array(each_variable!(
                        |position| primitives[position][index + 2]
                    ));
                    let divergence = changes[FACE_FIELD - FLUID][index] * powell;
                    let terms = non_conservative(
                        state.momentum,
                        state.field,
                        state.psi,
                        divergence,
                        changes[FACE_PSI - FLUID][index],
                    );
                    collect!([1, 2, 3, 4, 5, 6, 7, 8], |position| part.accumulate(
                        &mut rates[planes[position] + cell],
                        scale,
                        terms[position]
                    ));
                }
            }
        }
    })
}

/// The fluxes on five faces, from the primitive variables and γ − 1 by `[variable][side][face]`.
#[inline(always)]
fn solve_faces<S: Isa, R: Riemann>(
    part: Part<S>,
    context: &TileContext,
    sides: &[[[V<S>; 5]; 2]; FLUID + 1],
    fluxes: &mut [[V<S>; 5]; FACE_VALUES],
) {
    let law = context.gas.law;
    let uniform = Medium::uniform(part, context.update.cleaning_speed, law.least);
    for face in 0..5 {
        let gammas = collect!([0, 1], |side| sides[FLUID][side][face]);
        let medium = if law.variable.is_some() {
            uniform.between(gammas[0], gammas[1])
        } else {
            uniform
        };
        let [left, right] = collect!([0, 1], |side| {
            State::from_primitives(
                each_variable!(|position| sides[position][side][face]),
                gammas[side],
                medium.capacity[side],
            )
        });
        let values = R::solve(&left, &right, medium);
        for (flux, value) in fluxes.iter_mut().zip(values) {
            flux[face] = value;
        }
    }
}
