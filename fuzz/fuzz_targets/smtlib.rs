//! SMT-LIB scripts. The solver gets few steps, so that the time goes to reading.

#![no_main]

use proofmark_smtlib::{Options, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = run(&String::from_utf8_lossy(bytes), &Options { steps: 100, ..Options::default() });
});
