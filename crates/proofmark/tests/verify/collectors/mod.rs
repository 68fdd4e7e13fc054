//! The garbage collectors: proved, compared with a plain heap, and refused when they are wrong.

mod refusals;
mod runs;

use std::process::Output;

use crate::{Scratch, root};

fn gc_folder() -> String {
    root().join("runtime/gc").display().to_string()
}

impl Scratch {
    /// Links C to a collector, which is certified or in assembly, as the program `program`.
    fn build_on_collector(&self, xlen: u32, source: &str, collector: &str, flags: &str) {
        self.tool(&format!(
            "riscv64-unknown-elf-gcc -march=rv{xlen}im -mabi={} -O2 -ffreestanding -nostdlib -static -mno-relax \
             -Wa,--defsym,XLEN={xlen},-I,gc -iquote {} {flags} {} {collector} -o program",
            if xlen == 64 { "lp64" } else { "ilp32" },
            gc_folder(),
            root().join(source).display()
        ));
    }

    /// Runs one of the programs that compare a collector with a plain heap.
    fn compare(&self, xlen: u32, driver: &str, collector: &str, [operations, quantum, trigger]: [u32; 3]) -> Output {
        let flags = format!("-DOPERATIONS={operations} -DQUANTUM={quantum} -DTRIGGER={trigger}");
        self.build_on_collector(xlen, &format!("crates/proofmark/tests/heap/{driver}"), collector, &flags);
        // A wrong collector may run for ever. A right one needs a small part of this processor time.
        let seconds = format!("--cpu={}", 3 + operations / 50_000);
        self.run("prlimit", &[&seconds[..], "--core=0", &format!("qemu-riscv{xlen}"), "program"])
    }
}
