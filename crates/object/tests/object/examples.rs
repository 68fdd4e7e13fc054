//! Whole files, assembled by both assemblers.

use std::path::Path;

use crate::support::{Scratch, example_files};

#[test]
fn examples_match_gnu() {
    let scratch = Scratch::new("examples");
    for path in example_files() {
        let name = path.file_name().unwrap().to_string_lossy();
        let xlen = if name.contains(".rv32.") || ["timer.s", "softmul.s"].contains(&&*name) { 32 } else { 64 };
        scratch.compare(&path, &format!("rv{xlen}ima_zicsr"));
        scratch.compare(&path, &format!("rv{xlen}imac_zicsr"));
    }
}

fn compare_fixture(name: &str) {
    let scratch = Scratch::new(name);
    for march in ["rv32im", "rv32imc", "rv64im", "rv64imc"] {
        scratch.compare(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name), march);
    }
}

#[test]
fn directives_match_gnu() {
    compare_fixture("directives.s");
}

#[test]
fn macros_match_gnu() {
    compare_fixture("macros.s");
}

#[test]
fn preprocessor_matches_gnu() {
    compare_fixture("preprocessed.S");
}

#[test]
fn compiler_output_matches_gnu() {
    let scratch = Scratch::new("compiler");
    scratch.write("program.c", include_str!("../fixtures/program.c"));
    for (march, flags) in [
        ("rv64im", "-mabi=lp64 -O0"),
        ("rv64imac", "-mabi=lp64 -O2 -g -mcmodel=medany -fasynchronous-unwind-tables"),
        ("rv64gc_zba_zbb_zbs", "-mabi=lp64d -O3 -mcmodel=medany -mexplicit-relocs -fcommon"),
        ("rv32imc", "-mabi=ilp32 -Os -ffunction-sections -fdata-sections"),
        ("rv32imafc", "-mabi=ilp32f -O2 -fPIC"),
    ] {
        scratch.gnu(&format!("gcc -S -march={march} {flags} -mno-relax program.c"));
        scratch.compare(&scratch.0.join("program.s"), march);
    }
}
