//! One source's rays on their way through one block.

use std::array::from_fn;

use super::ray::Ray;
use super::sweep::PORTS;

/// What one source's rays leave in a cell.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    /// The volume of all segments, lit or dark.
    pub volume: f64,
    /// The part of it whose recombinations this source balances.
    pub balanced: f64,
    /// Photons per second and steradian at the start of each segment, times its volume.
    pub light: f64,
    /// Whether some segment ends in the dark.
    pub shaded: bool,
}

impl Tally {
    pub fn merge(&mut self, other: &Self) {
        self.volume += other.volume;
        self.balanced += other.balanced;
        self.shaded |= other.shaded;
        self.light += other.light;
    }
}

/// The other sources' light in each cell, where every ray loses the same part of its photons.
#[derive(Clone, Copy)]
pub(super) enum Rivals<'a> {
    None,
    /// A multiple of the ray's own photons: the guess of the first pass.
    Relative(&'a [f64]),
    /// Photons per second and steradian, as if from the ray's own source.
    Measured(&'a [f64]),
}

/// A block in the mirrored frame of a sweep.
pub(super) struct Frame {
    pub side: i32,
    pub mirrored: [bool; 3],
    /// A cell's size in cm.
    pub width: [f64; 3],
    /// The widest gap between rays, in cm.
    pub spacing: f64,
    /// How far rays go along each axis, in cm.
    pub reach: [f64; 3],
    pub finer_beyond: [bool; 3],
    /// Rays that come to a closed port escape.
    pub open: [bool; PORTS],
}

pub(super) struct March<'a> {
    pub frame: &'a Frame,
    /// The block's lower corner as seen from the source, in the block's own cells.
    pub corner: [f64; 3],
    /// Per second and cm³, if the cell is ionised.
    pub recombination: &'a [f64],
    pub rivals: Rivals<'a>,
    pub tallies: &'a mut [Tally],
    pub ports: &'a mut [Vec<Ray>; PORTS],
    pub absorbed: f64,
    pub escaped: f64,
}

impl March<'_> {
    /// Takes a ray, and those it splits into, to where they leave the block.
    pub fn trace(&mut self, mut ray: Ray) {
        let frame = self.frame;
        let split = ray.split_distance(frame.spacing);
        if ray.distance >= split {
            return ray.split().for_each(|child| self.trace(child));
        }
        let direction = ray.direction.map(f64::from);
        let slowness = direction.map(f64::recip);
        let end = (0..3)
            .map(|axis| frame.reach[axis] * slowness[axis])
            .fold(f64::INFINITY, f64::min);
        let stop = split.min(end);

        // A split moves a ray sideways, perhaps into a block that has had its turn. Such a ray stays
        // in the outermost cells of this one until it catches up.
        let cell: [i32; 3] = from_fn(|axis| {
            let position = ray.distance * direction[axis] / frame.width[axis] - self.corner[axis];
            (position as i32).clamp(0, frame.side - 1)
        });
        let step: [f64; 3] = from_fn(|axis| frame.width[axis] * slowness[axis]);
        let [mut x, mut y, mut z] =
            from_fn(|axis| (self.corner[axis] + f64::from(cell[axis] + 1)) * step[axis]);
        let mut cursor = Cursor::new(cell, frame);
        let solid_angle = ray.solid_angle();
        let (third, mut absorbed) = (solid_angle / 3.0, 0.0);

        let exit = loop {
            let nearest = lesser(lesser(x, y), z);
            let (near, far) = (ray.distance, lesser(nearest, stop));
            if far > near {
                let volume = third * (far - near) * (far * (far + near) + near * near);
                let taken = self.absorb(cursor.index(), ray.photons, solid_angle, volume);
                ray.photons -= taken;
                absorbed += taken;
                ray.distance = far;
            }
            if nearest >= stop {
                break None;
            }
            // No branches, since the next face is hard to predict. At an edge, two are crossed at once.
            let crosses = [x <= nearest, y <= nearest, z <= nearest];
            x += if crosses[0] { step[0] } else { 0.0 };
            y += if crosses[1] { step[1] } else { 0.0 };
            z += if crosses[2] { step[2] } else { 0.0 };
            if let Some(axis) = cursor.advance(crosses) {
                break Some(frame.port(axis, cursor.index()));
            }
        };
        self.absorbed += absorbed;
        match exit {
            Some(port) if frame.open[port] => self.ports[port].push(ray),
            None if split < end => ray.split().for_each(|child| self.trace(child)),
            _ => self.escaped += ray.photons,
        }
    }

    /// The photons that a segment takes from its ray.
    #[inline(always)]
    fn absorb(&mut self, index: usize, photons: f64, solid_angle: f64, volume: f64) -> f64 {
        let tally = &mut self.tallies[index];
        tally.volume += volume;
        if photons == 0.0 {
            tally.shaded = true;
            return 0.0;
        }
        let demand = self.recombination[index] * volume;
        let supply = match self.rivals {
            Rivals::None if photons > demand => {
                tally.balanced += volume;
                return demand;
            }
            Rivals::None => photons,
            Rivals::Relative(rivals) => photons + rivals[index] * photons,
            Rivals::Measured(rivals) => photons + rivals[index] * solid_angle,
        };
        tally.light += photons * (volume / solid_angle);
        if supply > demand {
            let share = photons / supply;
            tally.balanced += volume * share;
            demand * share
        } else {
            tally.balanced += volume * (photons / demand);
            tally.shaded = true;
            photons
        }
    }
}

impl Frame {
    /// The port along `axis` from the cell at `index` of the plain array.
    fn port(&self, axis: usize, index: usize) -> usize {
        if !self.finer_beyond[axis] {
            return 4 * axis;
        }
        let upper_half = |axis: u32| index >> ((axis + 1) * self.side.ilog2() - 1) & 1;
        let [first, second] = [[1, 2], [0, 2], [0, 1]][axis];
        4 * axis + upper_half(first) + 2 * upper_half(second)
    }
}

/// A cell of a block, as a place in the plain array of the mirrored frame.
struct Cursor {
    place: usize,
    /// The bits of a place that each axis occupies.
    bits: usize,
    /// The bit above each axis's own: a carry into it leaves the block.
    borders: usize,
    /// Flipping these undoes the mirroring.
    flip: usize,
}

impl Cursor {
    #[inline(always)]
    fn new(cell: [i32; 3], frame: &Frame) -> Self {
        let bits = frame.side.ilog2() as usize;
        let pack = |[x, y, z]: [i32; 3]| (x | (y | z << bits) << bits) as usize;
        let flip = from_fn(|axis| i32::from(frame.mirrored[axis]) * (frame.side - 1));
        Self {
            place: pack(cell),
            bits,
            borders: pack([1; 3]) << bits,
            flip: pack(flip),
        }
    }

    #[inline(always)]
    fn index(&self) -> usize {
        self.place ^ self.flip
    }

    /// Moves up the chosen axes, or stays and returns one that leads out of the block.
    #[inline(always)]
    fn advance(&mut self, axes: [bool; 3]) -> Option<usize> {
        let [x, y, z] = [
            usize::from(axes[0]),
            usize::from(axes[1]),
            usize::from(axes[2]),
        ];
        let step = x | (y | z << self.bits) << self.bits;
        let next = self.place + step;
        let carries = (next ^ self.place ^ step) & self.borders;
        if carries != 0 {
            return Some((carries.trailing_zeros() as usize) / self.bits - 1);
        }
        self.place = next;
        None
    }
}

/// One instruction, unlike `f64::min`, which looks out for NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
