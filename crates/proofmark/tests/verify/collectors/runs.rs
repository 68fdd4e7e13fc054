//! Each collector is proved once for a width, and that object runs all the programs.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use super::gc_folder;
use crate::{Scratch, files, root};

/// The providers of the common interface.
const COLLECTORS: [&str; 4] = ["mark_sweep", "yuasa", "cheney", "baker"];

impl Scratch {
    /// Certifies a file of the repository as an object of the same name.
    fn certify(&self, xlen: u32, file: &Path) {
        let verified = self.verify_on_runtime(file, &["-I", &gc_folder(), "--march", &format!("rv{xlen}im")]);
        verified.accepted();
        self.write(&format!("{}.o", file.file_stem().unwrap().display()), verified.file.unwrap());
    }

    #[track_caller]
    fn agrees_with_plain_heap(&self, xlen: u32, driver: &str, collector: &str, settings: [u32; 3]) {
        let output = self.compare(xlen, driver, collector, settings);
        assert_eq!(output.stdout, b"ok", "{collector}, {settings:?}: {}", String::from_utf8_lossy(&output.stderr));
    }

    fn runs_lisp(&self, xlen: u32, collector: &str) {
        self.build_on_collector(xlen, "examples/lisp/lisp.c", collector, "");
        let input = std::fs::File::open(root().join("examples/lisp/demo.lisp")).unwrap();
        let output = Command::new(format!("qemu-riscv{xlen}")).arg(self.path("program")).stdin(input).output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(printed.ends_with("add3\n252500\n987\nt\n7\n(3 (b c) a)\n"), "{collector}: {printed}");
    }

    /// Links certified objects as `program`, which the checker must accept as a whole process.
    fn link_program(&self, objects: &[&str]) {
        let linked = self.proofmark(&[&["link", "-o", "program"], objects].concat());
        assert!(linked.status.success(), "{objects:?}: {}", String::from_utf8_lossy(&linked.stderr));
        let program = std::fs::read(self.path("program")).unwrap();
        let claims = proofmark_logic::with_deep_stack(|| proofmark_check::check(&program)).unwrap().claims;
        assert!(claims[0].label == "ELF.entry" && claims[0].statement.contains("==> runs_as_process("), "{claims:?}");
    }

    fn exits_with(&self, xlen: u32, objects: &[&str], status: u8) {
        self.link_program(objects);
        assert_eq!(
            self.run(&format!("qemu-riscv{xlen}"), &["program"]).status.code(),
            Some(status.into()),
            "{objects:?}"
        );
    }

    fn churns(&self, xlen: u32, collector: &str) {
        let bounded = ["--cpu=10", "--core=0", &format!("qemu-riscv{xlen}"), "program"];
        self.link_program(&["churn.o", collector]);
        let mut command = Command::new("prlimit");
        let mut churn = command.args(bounded).current_dir(self.path("")).stdout(Stdio::piped()).spawn().unwrap();
        let mut printed = [0; 20];
        let read = churn.stdout.as_mut().unwrap().read_exact(&mut printed);
        churn.kill().unwrap();
        churn.wait().unwrap();
        assert!(read.is_ok() && printed == [b'.'; 20], "{collector}: {printed:?}");
    }
}

fn all_is_proved_linked_and_run(xlen: u32, operations: u32) {
    let scratch = Scratch::new();
    for file in [files("examples/gc", "s"), files("runtime/gc", "s")].concat() {
        scratch.certify(xlen, &file);
    }
    for collector in COLLECTORS.map(|name| format!("{name}.o")) {
        for settings in [[operations, 3, 20], [100_000, 1, 0], [100_000, 1, 1000], [100_000, 1000, 5]] {
            scratch.agrees_with_plain_heap(xlen, "collectors.c", &collector, settings);
        }
        scratch.runs_lisp(xlen, &collector);
        scratch.exits_with(xlen, &["main.o", "lists.o", &collector], 55);
        scratch.churns(xlen, &collector);
    }
    scratch.agrees_with_plain_heap(xlen, "objects.c", "cheney.o", [300_000, 1, 0]);
    scratch.agrees_with_plain_heap(xlen, "conservative.c", "conservative.o", [1_000_000, 1, 0]);
    scratch.exits_with(xlen, &["vector.o", "cheney.o"], b'x');
    scratch.exits_with(xlen, &["mixed.o", "cheney.o"], 16);
    scratch.exits_with(xlen, &["untagged.o", "conservative.o"], 42);
}

#[test]
fn on_rv64_one_set_of_mutators_links_to_each_collector_and_ten_million_operations_agree() {
    all_is_proved_linked_and_run(64, 10_000_000);
}

#[test]
fn on_rv32_one_set_of_mutators_links_to_each_collector_and_a_million_operations_agree() {
    all_is_proved_linked_and_run(32, 1_000_000);
}
