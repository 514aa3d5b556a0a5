//! The five-wave solver of Miyoshi and Kusano (2005), after an exact solve for the normal field.

use super::{FACE_VALUES, Medium, Riemann, face_values};
use crate::equations::{Conserved, State, Vector};
use crate::simd::*;

pub(crate) struct Hlld;

/// Below this share of the total pressure, the fast and Alfvén waves count as one.
const DEGENERATE: f64 = 1e-6;

/// The gas behind one of the fast waves.
struct Star<S: Isa> {
    /// 1/(fast wave's speed − contact's speed)
    inverse_gap: V<S>,
    density: V<S>,
    velocity: Vector<S>,
    field: Vector<S>,
}

impl<S: Isa> Star<S> {
    /// `inflow` is the mass flux through the fast wave, which moves at `wave`.
    #[inline(always)]
    fn behind(
        state: &State<S>,
        wave: V<S>,
        inflow: V<S>,
        contact: V<S>,
        total_pressure: V<S>,
    ) -> Self {
        let (speed, field) = (state.velocity.0[0], state.conserved.field);
        let tension = field.0[0] * field.0[0];
        let gap = wave - contact;
        let margin = inflow.mul_sub(gap, tension);
        let distinct = margin.abs().simd_gt(total_pressure.abs() * DEGENERATE);
        let margin = distinct.select(margin, inflow * gap);
        let inverse = (gap * margin).recip();
        let inverse_gap = inverse * margin;
        let squeeze = distinct.select(
            (contact - speed) * (inverse * gap),
            V::<S>::splat(gap.token(), 0.0),
        );
        let mut velocity = field.mul_add(-field.0[0] * squeeze, state.velocity);
        let mut compressed = field.mul_add(inflow * squeeze, field);
        velocity.0[0] = contact;
        compressed.0[0] = field.0[0];
        Self {
            inverse_gap,
            density: inflow * inverse_gap,
            velocity,
            field: compressed,
        }
    }
}

impl Riemann for Hlld {
    #[inline(always)]
    fn solve<S: Isa>(left: &State<S>, right: &State<S>, medium: Medium<S>) -> [V<S>; FACE_VALUES] {
        let zero = V::<S>::splat(left.pressure.token(), 0.0);
        let (a, b) = (&left.conserved, &right.conserved);
        let cleaning = medium.cleaning_speed.simd_gt(0.0);
        let field_jump = (b.field.0[0] - a.field.0[0]) * 0.5;
        let normal_field = (a.field.0[0] + b.field.0[0] - (b.psi - a.psi)) * 0.5;
        let psi = cleaning.select((a.psi + b.psi).mul_sub(0.5, field_jump), zero);
        let (mut left, mut right) = (*left, *right);
        left.conserved.field.0[0] = normal_field;
        right.conserved.field.0[0] = normal_field;

        let (speed_left, speed_right) = (left.velocity.0[0], right.velocity.0[0]);
        let fast = left
            .fast_speed_squared(0)
            .max(right.fast_speed_squared(0))
            .sqrt();
        let (wave_left, wave_right) = (
            speed_left.min(speed_right) - fast,
            speed_left.max(speed_right) + fast,
        );
        let inflow_left = a.density * (wave_left - speed_left);
        let inflow_right = b.density * (wave_right - speed_right);
        let (push_left, push_right) = (left.total_pressure(), right.total_pressure());
        let inverse_inflow = (inflow_right - inflow_left).recip();
        let contact = (inflow_right * speed_right - inflow_left * speed_left
            + (push_left - push_right))
            * inverse_inflow;
        let impact = inflow_left * inflow_right * (speed_right - speed_left);
        let total_pressure =
            (inflow_right * push_left - inflow_left * push_right + impact) * inverse_inflow;
        let star_left = Star::behind(&left, wave_left, inflow_left, contact, total_pressure);
        let star_right = Star::behind(&right, wave_right, inflow_right, contact, total_pressure);

        // The state between the two Alfvén waves.
        let (root_left, root_right) = (star_left.density.sqrt(), star_right.density.sqrt());
        let from_left = contact.simd_ge(0.0);
        let root = from_left.select(root_left, root_right);
        let inverse = ((root_left + root_right) * root).recip();
        let (inverse_roots, inverse_root) = (inverse * root, inverse * (root_left + root_right));
        let sign = (zero + 1.0).copysign(normal_field);
        let twist = (star_right.field - star_left.field) * sign;
        let shear = (star_right.velocity - star_left.velocity) * (sign * root_left * root_right);
        let mut inner_velocity = star_left
            .velocity
            .mul_add(root_left, star_right.velocity.mul_add(root_right, twist))
            * inverse_roots;
        let mut inner_field = star_right
            .field
            .mul_add(root_left, star_left.field.mul_add(root_right, shear))
            * inverse_roots;
        inner_velocity.0[0] = contact;
        inner_field.0[0] = normal_field;

        // The rest needs only the side of the contact on which the face lies.
        let direction = from_left.select(zero - 1.0, zero + 1.0);
        let wave = from_left.select(wave_left, wave_right);
        let outer_velocity = Vector::select(from_left, left.velocity, right.velocity);
        let outer_field = Vector::select(from_left, left.conserved.field, right.conserved.field);
        let outer_density = from_left.select(a.density, b.density);
        let outer_pressure = from_left.select(push_left, push_right);
        let internal = from_left.select(
            left.pressure * medium.capacity[0],
            right.pressure * medium.capacity[1],
        );
        let outer_energy = outer_density
            .mul_add(
                outer_velocity.dot(outer_velocity),
                outer_field.dot(outer_field),
            )
            .mul_add(0.5, internal);
        let star_velocity = Vector::select(from_left, star_left.velocity, star_right.velocity);
        let star_field = Vector::select(from_left, star_left.field, star_right.field);
        let (outer_work, star_work) = (
            outer_velocity.dot(outer_field),
            star_velocity.dot(star_field),
        );
        let speed = outer_velocity.0[0];
        let gained = total_pressure.mul_sub(contact, outer_pressure * speed);
        let star_energy = normal_field.mul_add(
            outer_work - star_work,
            (wave - speed).mul_add(outer_energy, gained),
        ) * from_left.select(star_left.inverse_gap, star_right.inverse_gap);
        let inner_energy = (direction * sign * root)
            .mul_add(star_work - inner_velocity.dot(inner_field), star_energy);

        // Every wave obeys the jump conditions, so the flux is that of the state on the face.
        let outside = (wave * direction).simd_le(0.0);
        let inside = contact
            .mul_add(direction, normal_field.abs() * inverse_root)
            .simd_gt(0.0)
            & !outside;
        let star_density = from_left.select(star_left.density, star_right.density);
        let density = outside.select(outer_density, star_density);
        let pressure = outside.select(outer_pressure, total_pressure);
        let energy = outside.select(outer_energy, inside.select(inner_energy, star_energy));
        let velocity = Vector::select(
            outside,
            outer_velocity,
            Vector::select(inside, inner_velocity, star_velocity),
        );
        let field = Vector::select(
            outside,
            outer_field,
            Vector::select(inside, inner_field, star_field),
        );

        let mass = density * velocity.0[0];
        let mut stress = velocity.mul_add(mass, field * -normal_field);
        stress.0[0] += pressure;
        let mut induction = field.mul_add(velocity.0[0], velocity * -normal_field);
        // Without cleaning waves, jumps in the normal field need dissipation of their own.
        induction.0[0] = cleaning.select(medium.cleaning_speed * psi, -fast * field_jump);
        let flux = Conserved {
            density: mass,
            momentum: stress,
            energy: velocity.0[0].mul_add(
                energy + pressure,
                normal_field * (induction.0[0] - velocity.dot(field)),
            ),
            field: induction,
            psi: medium.cleaning_speed * normal_field,
        };
        face_values::<S>(flux.to_array(), normal_field, psi)
    }
}
