//! The steps of a certificate: the reader, the kernel behind it, and the printer of claims and errors.

#![no_main]

use proofmark_check::certificate::{MAGIC, replay};
use proofmark_check::print::brief;

libfuzzer_sys::fuzz_target!(|steps: &[u8]| {
    if let Ok(mut done) = replay(&[MAGIC, steps].concat()) {
        for (_, theorem) in done.claims {
            let statement = done.kernel.conclusion(theorem);
            assert_ne!(statement, done.kernel.boolean(false));
            assert!(brief(&mut done.kernel, statement).bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')));
        }
    }
});
