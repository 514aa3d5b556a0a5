//! DG's numerical fluxes at the nodes of element faces.

use super::basis::{TO_MEANS, over_sheet, sheet, undoubling};
use super::traces::{GAMMA, PRESSURE, Point, Traces, face, face_mut};
use crate::equations::{Conserved, State};
use crate::gas::Law;
use crate::layout::{Layout, lines};
use crate::riemann::{FACE_VALUES, Medium, Riemann, with_riemann};
use crate::scheme::Flux;
use crate::shuffle::{Shuffle, Shuffler};
use crate::simd::*;
use crate::variable::FLUID;

/// What the flux on a face depends on, besides the traces.
#[derive(Clone, Copy)]
pub(crate) struct Surface {
    pub flux: Flux,
    pub law: Law,
    pub cleaning_speed: f64,
}

impl Surface {
    /// Turns traces into fluxes on all faces of `tile` along `axis`. Tiles must come in order.
    pub fn solve_tile<S: Isa, const D: usize>(
        &self,
        simd: S,
        layout: &Layout,
        axis: usize,
        tile: usize,
        traces: &mut Traces,
    ) {
        let along = &layout.axes[axis];
        let (lower, guards) = traces.lower.split_at_mut(layout.tiles * lines(D));
        let guards = face_mut::<D>(guards, along.row(tile));
        let own = face::<D>(&traces.upper, tile);
        if along.is_at_end(tile, 0) {
            self.solve(
                simd,
                &along.neighbour[0],
                [own, guards],
                face_mut::<D>(lower, tile),
                &traces.blend[tile],
            );
        }
        let above = Traces::above(layout, axis, tile);
        let blend = &traces.blend[above];
        if !along.is_at_end(tile, 1) {
            return self.solve(
                simd,
                &along.neighbour[0],
                [face::<D>(&traces.upper, above), own],
                face_mut::<D>(lower, above),
                blend,
            );
        }
        // The block's upper face fills at most half the lanes, so two nodes share a vector.
        let pairs = lines(D).div_ceil(2);
        let partner = lines(D) - pairs;
        vectorised!(simd, {
            let traced = if self.law.variable.is_some() {
                GAMMA
            } else {
                PRESSURE
            };
            let (firsts, seconds) = guards.split_at_mut(pairs);
            for (line, first) in firsts.iter_mut().enumerate() {
                for (position, value) in first[..=traced].iter_mut().enumerate() {
                    let second = seconds.get(line).map_or(&*value, |point| &point[position]);
                    *value = along.pair_ends[0].of(simd, value, second);
                }
            }
            let blend = along.pair_ends[0].of(simd, blend, blend);
            self.solve(
                simd,
                &along.pair_ends[1],
                [&own[..pairs], &own[partner..]],
                firsts,
                &blend,
            );
            for (first, second) in firsts.iter().zip(seconds) {
                for (value, target) in first[..FACE_VALUES].iter().zip(second) {
                    *target = along.mirror.of(simd, value, value);
                }
            }
        })
    }

    /// Replaces `right` by the fluxes between what `shuffle` takes from `left`, and it.
    #[inline(never)]
    fn solve<S: Isa>(
        &self,
        simd: S,
        shuffle: &Shuffle,
        left: [&[Point]; 2],
        right: &mut [Point],
        blend: &Lanes,
    ) {
        with_riemann!(self.flux, |Solver| self
            .solve_with::<S, Solver>(simd, shuffle, left, right, blend))
    }

    fn solve_with<S: Isa, R: Riemann>(
        self,
        simd: S,
        shuffle: &Shuffle,
        left: [&[Point]; 2],
        right: &mut [Point],
        blend: &Lanes,
    ) {
        vectorised!(simd, {
            let law = self.law;
            for part in parts(simd) {
                let shuffle = shuffle.on(part);
                let uniform = Medium::uniform(part, self.cleaning_speed, law.least);
                let used = part.load(blend).simd_gt(0.0);
                for ((first, second), point) in left[0].iter().zip(left[1]).zip(right.iter_mut()) {
                    let mut gammas = [part.splat(law.least); 2];
                    let mut medium = uniform;
                    if law.variable.is_some() {
                        let left = shuffle
                            .apply(&first[GAMMA], &second[GAMMA])
                            .max(law.least)
                            .min(law.most);
                        gammas = [left, law.at_node(part, &point[GAMMA])];
                        medium = uniform.between(gammas[0], gammas[1]);
                    }
                    let left = Conserved::from_array(each_variable!(
                        |position| shuffle.apply(&first[position], &second[position])
                    ));
                    let left = State {
                        pressure: shuffle.apply(&first[PRESSURE], &second[PRESSURE]),
                        ..State::from_conserved(left, gammas[0])
                    };
                    let right = Conserved::from_array(each_variable!(
                        |position| part.load(&point[position])
                    ));
                    let right = State {
                        pressure: part.load(&point[PRESSURE]),
                        ..State::from_conserved(right, gammas[1])
                    };
                    let values = R::solve(&left, &right, medium);
                    // Where α is zero the traces may be unphysical and the flux not a number.
                    for position in 0..FACE_VALUES {
                        let value = if position < FLUID {
                            used.select(values[position], part.splat(0.0))
                        } else {
                            values[position]
                        };
                        part.store(&mut point[position], value);
                    }
                }
            }
        })
    }
}

/// The fluxes on both faces of a tile's elements along one axis.
#[derive(Clone, Copy)]
pub(crate) struct TileFaces<'a> {
    lower: &'a [Point],
    above: &'a [Point],
    pub upper: &'a Shuffle,
}

impl<'a> TileFaces<'a> {
    /// After [`Surface::solve_tile`].
    #[inline(always)]
    pub fn new<const D: usize>(
        layout: &'a Layout,
        traces: &'a [Traces; 3],
        axis: usize,
        tile: usize,
    ) -> Self {
        let points = &traces[axis].lower;
        Self {
            lower: face::<D>(points, tile),
            above: face::<D>(points, Traces::above(layout, axis, tile)),
            upper: &layout.axes[axis].neighbour[1],
        }
    }

    /// Tells the compiler the lengths, so that constant indices need no checks.
    #[inline(always)]
    pub fn sized<const D: usize>(self) -> Self {
        Self {
            lower: &self.lower[..lines(D)],
            above: &self.above[..lines(D)],
            ..self
        }
    }

    /// The lower and upper face's value at one end of a line. `upper` is `self.upper` on `part`.
    #[inline(always)]
    pub fn ends<S: Isa>(
        &self,
        part: Part<S>,
        upper: &Shuffler<S>,
        line: usize,
        position: usize,
    ) -> [V<S>; 2] {
        let lower = &self.lower[line][position];
        [
            part.load(lower),
            upper.apply(lower, &self.above[line][position]),
        ]
    }

    /// The means over the cells' faces of the first `count` values.
    pub fn project<S: Isa, const D: usize>(
        self,
        simd: S,
        count: usize,
        means: &mut [Vec<[Lanes; FACE_VALUES]>; 2],
    ) {
        vectorised!(simd, {
            let faces = self.sized::<D>();
            for position in 0..count.min(FACE_VALUES) {
                for part in parts(simd) {
                    let upper = faces.upper.on(part);
                    unroll!([0, 1], |SIDE| {
                        let nodes = sheet!(part, lines(D), |line| faces
                            .ends(part, &upper, line, position)[SIDE]
                            * undoubling(D - 1));
                        let (values, means) = (
                            TO_MEANS.sheet::<S>(D - 1, nodes),
                            &mut means[SIDE][..lines(D)],
                        );
                        over_sheet!(lines(D), |line| part
                            .store(&mut means[line][position], values[line]));
                    });
                }
            }
        })
    }
}
