//! The steps of a certificate: the reader, the kernel behind it, and the printer of claims.

#![no_main]

use proofmark_check::certificate::{MAGIC, replay};
use proofmark_check::print::{Piece, write};

libfuzzer_sys::fuzz_target!(|steps: &[u8]| {
    // Format 1 is one run of steps, and format 2 has scopes.
    for mut done in [1, 2].into_iter().filter_map(|format| replay(&[MAGIC, &[format], steps].concat()).ok()) {
        for (_, theorem) in done.claims {
            let statement = done.kernel.conclusion(theorem);
            assert_ne!(statement, done.kernel.boolean(false));
            let (_, text) = write(&mut done.kernel, Piece::Term(statement, 0), 2000).unwrap_or_default();
            assert!(text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')));
        }
    }
});
