//! The library's theories, proved when this crate is built and embedded as a snapshot.
//!
//! The snapshot is not trusted. It lets proof search start at once, and every step taken from it is replayed in a
//! fresh kernel before anything counts as proved.

use proofmark_logic::{Piece, Pieces};

static PIECES: &[&[u8]] = include!(concat!(env!("OUT_DIR"), "/pieces.rs"));

/// A piece for each module, each after its imports. They are read in place, so this copies and parses nothing.
pub fn pieces() -> Pieces {
    PIECES.iter().map(|&bytes| Piece::from_bytes(bytes)).collect()
}

/// The name and the text of each module.
pub static SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
