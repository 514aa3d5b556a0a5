//! The fixed field of formulas and point masses, sampled on a leaf.

use fluxweave_gravity::PointMass;
use fluxweave_mhd::{Block, gravity_plane};
use fluxweave_setups::Program;

use crate::mesh::Mesh;
use crate::sampling::{Patch, Samples};

pub(super) struct External {
    acceleration: Option<Program>,
    potential: Option<Program>,
    masses: Vec<PointMass>,
}

/// The external field on one leaf.
pub(super) struct Background {
    pub pull: Block,
    /// At the cell centres, x fastest. An acceleration given without a potential adds nothing.
    pub potential: Vec<f64>,
}

impl External {
    pub fn new(settings: &fluxweave_setups::Gravity) -> Option<Self> {
        let masses = settings.point_masses.iter().map(|point| {
            PointMass::new(
                point.position,
                settings.constant * point.mass,
                point.softening,
            )
        });
        let external = Self {
            acceleration: settings.acceleration.as_ref().map(Program::new),
            potential: settings
                .potential
                .as_ref()
                .map(|potential| Program::new([potential])),
            masses: masses.collect(),
        };
        (external.acceleration.is_some() || !external.masses.is_empty()).then_some(external)
    }

    pub fn sample(&self, mesh: &Mesh, slot: usize) -> Result<Background, String> {
        let (layout, patch, mut samples) =
            (mesh.model.layout(), mesh.patch(slot), Samples::default());
        let cells = patch.cells();
        let mut planes = vec![0.0; gravity_plane::COUNT * cells];
        let potential = self.potential_at(&patch, &mut samples, |_| 0.5);
        if let Some(program) = &self.acceleration {
            planes[gravity_plane::centre(0) * cells..][..3 * cells].copy_from_slice(samples.at(
                program,
                &patch,
                0.0,
                |_, _| 0.5,
            ));
        }
        for (cell, point) in points(&patch, |_| 0.5).enumerate() {
            for pull in self.masses.iter().map(|mass| mass.acceleration(point)) {
                (0..3).for_each(|axis| {
                    planes[gravity_plane::centre(axis) * cells + cell] += pull[axis]
                });
            }
        }
        for (axis, side) in (0..patch.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let on_face = |along: usize| if along == axis { side as f64 } else { 0.5 };
            let plane = &mut planes[gravity_plane::face(axis, side) * cells..][..cells];
            if let (Some(program), None) = (&self.acceleration, &self.potential) {
                plane.copy_from_slice(
                    &samples.at(program, &patch, 0.0, |along, _| on_face(along))[axis * cells..]
                        [..cells],
                );
            }
            let half_step = (side as f64 - 0.5) * patch.widths[axis];
            for ((pull, centre), face) in plane.iter_mut().zip(&potential).zip(self.potential_at(
                &patch,
                &mut samples,
                on_face,
            )) {
                *pull += (centre - face) / half_step;
            }
        }
        if let Some(index) = planes
            .iter()
            .chain(&potential)
            .position(|value| !value.is_finite())
        {
            let place = mesh.place(mesh.local.start + slot, index % cells);
            let message = format!(
                "the external field is not finite in the cell at {place}; a point mass there needs a softening"
            );
            return Err(mesh.model.setup.error("gravity", message).to_string());
        }
        let mut pull = Block::new(layout, gravity_plane::COUNT);
        pull.import(layout, &planes);
        Ok(Background { pull, potential })
    }

    fn potential_at(
        &self,
        patch: &Patch,
        samples: &mut Samples,
        within: impl Fn(usize) -> f64 + Copy,
    ) -> Vec<f64> {
        let mut potential = match &self.potential {
            Some(program) => samples
                .at(program, patch, 0.0, |axis, _| within(axis))
                .to_vec(),
            None => vec![0.0; patch.cells()],
        };
        for (potential, point) in potential.iter_mut().zip(points(patch, within)) {
            *potential += self
                .masses
                .iter()
                .map(|mass| mass.potential(point))
                .sum::<f64>();
        }
        potential
    }
}

/// One point per cell, with zeros on unused axes, where point masses have theirs.
fn points(patch: &Patch, within: impl Fn(usize) -> f64) -> impl Iterator<Item = [f64; 3]> {
    let mut points = Default::default();
    patch.points(|axis, _| within(axis), &mut points);
    (0..patch.cells()).map(move |cell| {
        [0, 1, 2].map(|axis| {
            if axis < patch.dimension {
                points[axis][cell]
            } else {
                0.0
            }
        })
    })
}
