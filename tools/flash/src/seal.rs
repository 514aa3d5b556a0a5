//! A checksum of the whole file, appended behind the HDF5 content.
//!
//! libhdf5 can crash on damaged metadata, so the file is checked before the library sees it.
//! HDF5 readers ignore the extra bytes. A tool that edits the file cuts them off, which turns it
//! into an ordinary FLASH file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use xxhash_rust::xxh3::Xxh3;

use crate::error::{Attempt, Cause};

const MAGIC: &[u8; 16] = b"fluxweave-seal-1";
/// The magic, then the XXH3-128 hash of everything before it, little-endian.
const SEAL_BYTES: usize = 32;
/// Where the superblock that we write keeps the length of the HDF5 content.
const CONTENT_LENGTH_OFFSET: u64 = 40;

pub(crate) fn append(file: &File) -> io::Result<()> {
    let length = file.metadata()?.len();
    let seal = [*MAGIC, hash(file, length)?].concat();
    file.write_all_at(&seal, length)
}

/// Returns whether the file is sealed, or an error if its content does not match the seal.
pub(crate) fn verify(file: &File) -> Attempt<bool> {
    let Some(length) = file.metadata()?.len().checked_sub(SEAL_BYTES as u64) else {
        return Ok(false);
    };
    let mut seal = [0; SEAL_BYTES];
    file.read_exact_at(&mut seal, length)?;
    let (magic, stored) = seal.split_at(MAGIC.len());
    if magic != MAGIC {
        Ok(false)
    } else if stored == hash(file, length)? {
        Ok(true)
    } else {
        Err(Cause::Damaged("its checksum does not match".into()))
    }
}

/// Whether one of our files that does not verify still ends in a piece of a seal.
pub(crate) fn has_remains(file: &File) -> io::Result<bool> {
    let mut stored = [0; 8];
    file.read_exact_at(&mut stored, CONTENT_LENGTH_OFFSET)?;
    let excess = file
        .metadata()?
        .len()
        .checked_sub(u64::from_le_bytes(stored));
    Ok(excess.is_some_and(|excess| (1..=SEAL_BYTES as u64).contains(&excess)))
}

fn hash(file: &File, length: u64) -> io::Result<[u8; 16]> {
    const CHUNK: usize = 1 << 18;
    let mut hasher = Xxh3::new();
    let mut buffer = vec![0; CHUNK];
    for offset in (0..length).step_by(CHUNK) {
        let chunk = &mut buffer[..(length - offset).min(CHUNK as u64) as usize];
        file.read_exact_at(chunk, offset)?;
        hasher.update(chunk);
    }
    Ok(hasher.digest128().to_le_bytes())
}
