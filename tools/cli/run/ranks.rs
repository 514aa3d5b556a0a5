//! Decisions that all ranks must share.

use fluxweave_tasks::Communicator;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::failure::{Failure, Result};

/// Passes on each rank's own success, or gives all of them the failure of the lowest rank.
pub fn agree<T>(world: &Communicator, own: Result<T>) -> Result<T> {
    let text = own.as_ref().err().map(encode);
    match world.first_error(text.as_deref())? {
        Some((_, text)) => Err(decode::<Failure>(text.as_bytes())?.shared()),
        None => own,
    }
}

/// Runs `work` on rank 0, which alone gets its value. All ranks get its failure.
pub fn on_first<T>(world: &Communicator, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    agree(world, (world.rank() == 0).then(work).transpose())
}

/// Gives every rank the value of rank 0.
pub fn from_first<T: Serialize + DeserializeOwned>(world: &Communicator, own: &T) -> Result<T> {
    decode(&world.broadcast(0, encode(own).as_bytes())?)
}

fn encode(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("messages are plain data")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes)
        .map_err(|error| Failure::new(format!("another rank sent a garbled message: {error}")))
}

/// Ends the job for a failure that the other ranks may not know of.
pub fn abort(world: &Communicator, failure: &Failure) -> ! {
    // Rank 0 adds the prefix to what it hears, so the others get the bare message.
    world.raise(&failure.message);
    world.fail(
        &format_args!("error: {}", failure.message),
        failure.status as u8,
    )
}

/// Ends the job in good order. A launcher kills all ranks as soon as one exits with a status other
/// than 0, so none may leave before rank 0 has had its say.
pub fn part(world: &Communicator) {
    let _ = world.barrier();
    world.finish();
}
