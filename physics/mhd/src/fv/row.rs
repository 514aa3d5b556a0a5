//! A line of four cells with two more on each side, and limited slopes along it.

use crate::block::Stencil;
use crate::layout::{Layout, line_start, stride};
use crate::scheme::Limiter;
use crate::shuffle::Shuffler;
use crate::simd::*;

/// The rows of one tile along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, S: Isa> {
    part: Part<S>,
    axis: usize,
    own: &'a [Lanes],
    beside: [&'a [Lanes]; 2],
    shuffles: [Shuffler<S>; 2],
}

impl<'a, S: Isa> Rows<'a, S> {
    #[inline(always)]
    pub fn new(
        part: Part<S>,
        layout: &Layout,
        stencil: &Stencil<'a>,
        tile: usize,
        axis: usize,
    ) -> Self {
        let own = stencil.own.tile(tile);
        Self {
            part,
            axis,
            own,
            beside: collect!([0, 1], |side| &stencil.beside(layout, tile, axis, side)
                [..own.len()]),
            shuffles: collect!([0, 1], |side| layout.axes[axis].neighbour[side].on(part)),
        }
    }

    /// The four own cells of a line.
    #[inline(always)]
    pub fn cells(&self, line: usize) -> [usize; 4] {
        let start = line_start(self.axis, line);
        each_of_four!(|index| start + index * stride(self.axis))
    }

    /// The value at place 0 to 7 of a row. `plane` is where the variable starts in a tile.
    #[inline(always)]
    pub fn value(&self, plane: usize, cells: &[usize; 4], place: usize) -> V<S> {
        let index = plane + cells[(place + 2) % 4];
        match place {
            0 | 1 => self.shuffles[0].apply(&self.own[index], &self.beside[0][index]),
            2..6 => self.part.load(&self.own[index]),
            _ => self.shuffles[1].apply(&self.own[index], &self.beside[1][index]),
        }
    }

    #[inline(always)]
    pub fn row(&self, plane: usize, cells: &[usize; 4]) -> [V<S>; 8] {
        collect!([0, 1, 2, 3, 4, 5, 6, 7], |place| self
            .value(plane, cells, place))
    }
}

/// The values on the lower and upper side of the five faces of a row's own cells.
#[inline(always)]
pub(crate) fn face_values<S: Isa>(limiter: Limiter, row: [V<S>; 8]) -> [[V<S>; 5]; 2] {
    let zero = V::<S>::splat(row[0].token(), 0.0);
    let steps = collect!([0, 1, 2, 3, 4, 5, 6], |place| row[place + 1] - row[place]);
    macro_rules! half_slopes {
        (|$a:ident, $b:ident| $value:expr) => {
            collect!([0, 1, 2, 3, 4, 5], |place| {
                let ($a, $b) = (steps[place], steps[place + 1]);
                $value
            })
        };
    }
    let half = match limiter {
        Limiter::Flat => [zero; 6],
        Limiter::Minmod => half_slopes!(|a, b| median::<S>(a, b, zero) * 0.5),
        Limiter::VanLeer => {
            half_slopes!(|a, b| (a * b).simd_gt(0.0).select(a * b / (a + b), zero))
        }
        Limiter::MonotonisedCentral => {
            half_slopes!(|a, b| ((a + b) * 0.25)
                .min(a.min(b).max(zero))
                .max(a.max(b).min(zero)))
        }
    };
    [
        collect!([0, 1, 2, 3, 4], |face| row[face + 1] + half[face]),
        collect!([0, 1, 2, 3, 4], |face| row[face + 2] - half[face + 1]),
    ]
}

#[inline(always)]
fn median<S: Isa>(a: V<S>, b: V<S>, c: V<S>) -> V<S> {
    a.min(b).max(a.max(b).min(c))
}
