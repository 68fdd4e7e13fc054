//! Code that other tools made: archives, compiled objects and executables.

use std::path::{Path, PathBuf};

use crate::{Scratch, root};

pub const GCC: &str = "riscv64-unknown-elf-gcc";

fn labels(scratch: &Scratch, code: &Path, spec: &Path) -> Vec<String> {
    let claims = scratch.verify(code, &["--spec", spec.to_str().unwrap()]).accepted().claims;
    claims.into_iter().map(|claim| claim.label).collect()
}

#[test]
fn routines_of_picolibc_are_proved_as_they_are_shipped() {
    let (scratch, folder) = (Scratch::new(), Path::new("/usr/lib/picolibc/riscv64-unknown-elf/lib"));
    let (small, fast) = (folder.join("rv64imac/lp64/libc.a"), folder.join("release/rv64imac/lp64/libc.a"));
    assert_eq!(labels(&scratch, &small, &root().join("examples/picolibc.pmk")).len(), 13);
    assert_eq!(labels(&scratch, &fast, &root().join("examples/picolibc_fast.pmk")), ["memset", "strlen"]);
}

#[test]
fn routines_of_libgcc_are_proved_as_they_are_shipped() {
    let scratch = Scratch::new();
    let libgcc = PathBuf::from(scratch.tool(&format!("{GCC} -march=rv64i -mabi=lp64 -print-libgcc-file-name")));
    assert_eq!(
        labels(&scratch, &libgcc, &root().join("examples/libgcc.pmk")),
        ["__bswapsi2", "__divdi3", "__moddi3", "__muldi3", "__popcountdi2", "__udivdi3", "__umoddi3"]
    );
}

const PROGRAM: &str = "
static const unsigned char days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
__attribute__((noinline)) int days_in(unsigned month) { return month < 12 ? days[month] : 0; }
__attribute__((noinline)) long largest(const int *a, unsigned long n) {
    long best = 0;
    for (unsigned long i = 0; i < n; i++) if (a[i] > best) best = a[i];
    return best;
}
int scale(int x, unsigned how) {
    switch (how) {
    case 0: return x; case 1: return x + 5; case 2: return x - 3; case 3: return days_in(x); case 4: return x & 6;
    case 5: return -x; default: return 0;
    }
}
int two_months(unsigned month) { return days_in(month) + days_in(month + 1); }
void _start(void) {
    register long a0 __asm__(\"a0\") = two_months(0), a7 __asm__(\"a7\") = 93;
    __asm__ volatile(\"ecall\" : : \"r\"(a0), \"r\"(a7));
}";

const CONTRACTS: &str = "
fn days_in(month: u32) -> i32  ensures if month < 12 { 28 <= result <= 31 } else { result == 0 }
fn largest(p: ptr, n: usize) -> isize  reads a: i32[n] at p
fn scale(x: i32, how: u32) -> i32  requires 0 <= x < 100  ensures -100 < result < 105
fn two_months(month: u32) -> i32  requires month < 11  ensures 56 <= result <= 62";

#[test]
fn compiled_code_is_proved_at_each_level_as_an_object_and_as_an_executable() {
    let scratch = Scratch::new();
    let (_, spec) = (scratch.write("code.c", PROGRAM), scratch.write("code.pmk", CONTRACTS));
    for (target, qemu) in
        [("-march=rv64imac -mabi=lp64", "qemu-riscv64"), ("-march=rv32im -mabi=ilp32", "qemu-riscv32")]
    {
        for level in ["-O0", "-O2 -mcmodel=medany", "-Os -msave-restore"] {
            let compile = format!("{GCC} {target} {level} -ffreestanding -nostdlib -msmall-data-limit=0");
            scratch.tool(&format!("{compile} code.c -lgcc -o program"));
            assert_eq!(labels(&scratch, &scratch.path("program"), &spec).len(), 4, "{compile}");
            assert_eq!(scratch.run(qemu, &["certified"]).status.code(), Some(31 + 28), "{compile}");
            if level.contains("save-restore") {
                continue;
            }
            scratch.tool(&format!("{compile} -c code.c"));
            assert_eq!(labels(&scratch, &scratch.path("code.o"), &spec).len(), 4, "{compile}");
            scratch.tool(&format!("{compile} -x none certified -o linked"));
            assert_eq!(scratch.run(qemu, &["linked"]).status.code(), Some(31 + 28), "{compile}");
        }
    }
}

#[test]
fn a_damaged_or_foreign_file_is_named() {
    let scratch = Scratch::new();
    let good = scratch.verify(&root().join("examples/max.s"), &[]).file.unwrap();
    let foreign = [&good[..18], &[8, 0], &good[20..]].concat();
    for (name, bytes) in [("short.o", &good[..100]), ("foreign.o", &foreign[..]), ("notes.txt", b"hello")] {
        let verified = scratch.verify(&scratch.write(name, bytes), &[]);
        assert!(verified.status == 2 && verified.messages().contains(name), "{}", verified.messages());
    }
}
