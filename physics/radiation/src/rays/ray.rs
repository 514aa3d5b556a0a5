//! A ray and its HEALPix pixel.
//!
//! HEALPix is symmetric in the three coordinate planes, so rays are described in the first octant and
//! mirrored into the others. A pixel that one of the planes cuts is two rays, one on each side. Thus
//! no ray runs along a face of the mesh, and an octant between mirrors gets the rays of a full sphere.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};

/// Rays start with the 192 pixels of this depth, of which none touches two planes.
const FIRST_DEPTH: u8 = 2;
/// Directions are kept up to this depth, in 3 MB.
const LAST_TABLE: u8 = 8;
const LAST_DEPTH: u8 = cdshealpix::DEPTH_MAX;
/// The base pixels that reach into the first octant.
const BASES: [u64; 3] = [0, 4, 5];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Ray {
    /// From the source, in cm.
    pub distance: f64,
    /// Per second. A dark ray still counts towards the volume of the cells it crosses.
    pub photons: f64,
    /// The nested index, with the base pixel numbered as in [`BASES`], below a leading marker bit.
    pixel: u64,
    /// Positive on every axis.
    pub direction: [f32; 3],
    /// The source's number times two, plus one for a whole pixel.
    source_and_whole: u32,
}

impl Ray {
    /// The rays that a source sends into one octant.
    pub fn launch(source: usize, rate: f64) -> impl Iterator<Item = Self> {
        let pixels = 1 << (2 * FIRST_DEPTH);
        (0..3 * pixels).filter_map(move |index| {
            Self::aim(4 * pixels + index, source, 0.0, rate / (12 * pixels) as f64)
        })
    }

    /// The rays of the next depth, which share this one's photons exactly.
    pub fn split(self) -> impl Iterator<Item = Self> {
        let per_pixel = 0.25 * self.photons / self.share();
        (0..4).filter_map(move |child| {
            Self::aim(
                4 * self.pixel + child,
                self.source(),
                self.distance,
                per_pixel,
            )
        })
    }

    pub fn source(&self) -> usize {
        (self.source_and_whole / 2) as usize
    }

    pub fn solid_angle(&self) -> f64 {
        self.share() * pixel_area(depth(self.pixel))
    }

    /// The distance at which this ray's pixel grows as wide as `spacing`.
    pub fn split_distance(&self, spacing: f64) -> f64 {
        match depth(self.pixel) {
            LAST_DEPTH => f64::INFINITY,
            depth => spacing * (3.0 / PI).sqrt() * f64::from(1_u32 << depth),
        }
    }

    fn share(&self) -> f64 {
        0.5 * f64::from(1 + self.source_and_whole % 2)
    }

    fn aim(pixel: u64, source: usize, distance: f64, photons_per_pixel: f64) -> Option<Self> {
        let Beam { direction, whole } = Beam::look_up(pixel)?;
        let source_and_whole = 2 * source as u32 + u32::from(whole);
        let mut ray = Self {
            distance,
            photons: photons_per_pixel,
            pixel,
            direction,
            source_and_whole,
        };
        ray.photons *= ray.share();
        Some(ray)
    }
}

/// The part of a pixel that lies in the first octant: all of it, or half.
#[derive(Clone, Copy)]
struct Beam {
    direction: [f32; 3],
    whole: bool,
}

impl Beam {
    fn look_up(pixel: u64) -> Option<Self> {
        static TABLES: [OnceLock<Vec<Option<Beam>>>; LAST_TABLE as usize + 1] =
            [const { OnceLock::new() }; _];
        let Some(table) = TABLES.get(usize::from(depth(pixel))) else {
            return Self::of(pixel);
        };
        let first = 1 << pixel.ilog2();
        table.get_or_init(|| (first..first + first / 4 * 3).map(Self::of).collect())
            [(pixel - first) as usize]
    }

    fn of(pixel: u64) -> Option<Self> {
        let depth = depth(pixel);
        let within = pixel & ((1 << (2 * depth)) - 1);
        let base = BASES[(pixel >> (2 * depth) & 3) as usize];
        let (longitude, latitude) = cdshealpix::nested::center(depth, base << (2 * depth) | within);
        let mut direction = [
            longitude.cos() * latitude.cos(),
            longitude.sin() * latitude.cos(),
            latitude.sin(),
        ];
        let width = pixel_area(depth).sqrt();
        let mut whole = true;
        for component in &mut direction {
            if *component < -0.01 * width {
                return None;
            }
            if *component < 0.01 * width {
                // The centroid of the half, which is a triangle on the pixel's diagonal.
                *component = width * FRAC_1_SQRT_2 / 3.0;
                whole = false;
            }
        }
        let length = crate::scene::dot(direction, direction).sqrt();
        Some(Self {
            direction: direction.map(|component| (component / length) as f32),
            whole,
        })
    }
}

fn depth(pixel: u64) -> u8 {
    (pixel.ilog2() / 2 - 1) as u8
}

fn pixel_area(depth: u8) -> f64 {
    PI / 3.0 / (1_i64 << (2 * depth)) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_depth_covers_the_octant_evenly() {
        let mut rays: Vec<_> = Ray::launch(7, 8.0).collect();
        for _ in 0..5 {
            let total = |value: &dyn Fn(&Ray) -> f64| rays.iter().map(value).sum::<f64>();
            assert!((total(&|ray| ray.photons) - 1.0).abs() < 1e-12);
            assert!((total(&Ray::solid_angle) - PI / 2.0).abs() < 1e-12);
            for axis in 0..3 {
                let mean = total(&|ray| ray.photons * f64::from(ray.direction[axis]));
                assert!((mean - 0.5).abs() < 0.01, "mean cosine {mean}");
            }
            assert!(
                rays.iter()
                    .all(|ray| ray.source() == 7 && ray.direction.iter().all(|&c| c > 0.0))
            );
            rays = rays.into_iter().flat_map(Ray::split).collect();
        }
    }

    #[test]
    fn splitting_keeps_the_photons_down_to_the_last_depth() {
        for mut ray in Ray::launch(0, 1.0) {
            while ray.split_distance(1.0).is_finite() {
                assert_eq!(
                    ray.split().map(|child| child.photons).sum::<f64>(),
                    ray.photons
                );
                ray = ray
                    .split()
                    .min_by_key(|child| child.source_and_whole)
                    .unwrap();
            }
        }
    }
}
