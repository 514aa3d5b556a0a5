//! Rays on their way to another rank.
//!
//! How many there are depends on the gas, so a parcel's length travels ahead of it and the receiver
//! makes room. A parcel holds the bounds of its parts, then their rays.

use fluxweave_tasks::{Message, Store};

use super::ray::Ray;

pub(super) struct Mailboxes {
    pub lengths: Store<Message>,
    pub parcels: Store<Message>,
}

impl Mailboxes {
    pub fn new(count: usize) -> Self {
        let boxes = || (0..count).map(|_| Message::new(1)).collect();
        Self {
            lengths: boxes(),
            parcels: boxes(),
        }
    }
}

pub(super) fn make_room(parcel: &mut Message, len: usize) {
    if len > parcel.capacity() {
        *parcel = Message::new(len + len / 2);
    }
    parcel.set_len(len);
}

pub(super) fn pack<'a>(
    parcel: &mut Message,
    parts: impl ExactSizeIterator<Item = &'a [Ray]> + Clone,
) {
    let parts = parts.map(bytemuck::cast_slice::<Ray, f64>);
    let mut start = parts.len() + 1;
    make_room(
        parcel,
        start + parts.clone().map(<[f64]>::len).sum::<usize>(),
    );
    let words = &mut parcel[..];
    words[0] = start as f64;
    for (index, part) in parts.enumerate() {
        words[start..][..part.len()].copy_from_slice(part);
        start += part.len();
        words[index + 1] = start as f64;
    }
}

pub(super) fn part(parcel: &Message, index: usize) -> &[Ray] {
    bytemuck::cast_slice(&parcel[parcel[index] as usize..parcel[index + 1] as usize])
}
