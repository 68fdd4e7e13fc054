//! `proofmark link`: certified objects are joined from their certificates alone.

mod contracts;
mod control;
mod cycles;
mod files;
mod lemmas;
mod programs;
mod releases;
mod withheld;

use proofmark_check::Accepted;

use crate::{Scratch, root};

const WIDTHS: [u32; 2] = [64, 32];

/// A provider and its client, which most tests vary.
const INCREMENT: &str = "/*@ fn increment(x: u8) -> u64 requires x < 200 ensures result == x + 1 */
    .globl increment
    increment: addi a0, a0, 1; ret\n";
const ADD_TWO: &str = "/*@ fn increment(x: u8) -> u64 requires x < 200 ensures result == x + 1 stack 0
    fn add_two(x: u8) -> u64 requires x < 100 ensures result == x + 2 */
    .globl add_two
    add_two: addi a0, a0, 1; tail increment\n";

impl Scratch {
    /// Certifies some assembly as `NAME.o`, and leaves no source behind.
    #[track_caller]
    fn object(&self, name: &str, source: &str, flags: &[&str]) {
        let verified = self.verify_on_runtime(&self.write("module.s", source), flags);
        assert_eq!(verified.status, 0, "{name}: {}", verified.messages());
        std::fs::remove_file(self.path("module.s")).unwrap();
        self.write(&format!("{name}.o"), verified.file.unwrap());
    }

    /// Certifies a file of the repository as an object of the same name.
    #[track_caller]
    fn shipped(&self, file: &str, flags: &[&str]) {
        let (path, heap) = (root().join(file), root().join("examples/heap"));
        let verified = self.verify_on_runtime(&path, &[flags, &["-I", heap.to_str().unwrap()]].concat());
        assert_eq!(verified.status, 0, "{file}: {}", verified.messages());
        self.write(&format!("{}.o", path.file_stem().unwrap().display()), verified.file.unwrap());
    }

    fn link(&self, arguments: &str, output: &str) -> (i32, String) {
        let words: Vec<&str> = ["link", "-o", output].into_iter().chain(arguments.split_whitespace()).collect();
        let output = self.proofmark(&words);
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    fn checked(&self, file: &str) -> Accepted {
        let bytes = std::fs::read(self.path(file)).unwrap();
        proofmark_logic::with_deep_stack(|| proofmark_check::check(&bytes)).unwrap()
    }

    /// Requires that files link with nothing left to assume, and returns what the checker makes of the result.
    #[track_caller]
    pub fn linked(&self, arguments: &str, output: &str) -> Accepted {
        let (status, text) = self.link(arguments, output);
        assert!(status == 0 && !text.contains("assumed"), "{arguments}: {text}");
        let accepted = self.checked(output);
        for claim in accepted.claims.iter().filter(|claim| !claim.label.ends_with(".in_steps")) {
            assert!(!claim.statement.contains("instruction_alignment"), "{}", claim.statement);
        }
        accepted
    }

    /// Requires that files are refused with some words, and that nothing is written.
    #[track_caller]
    fn not_linked(&self, arguments: &str, status: i32, words: &str) {
        let (found, text) = self.link(arguments, "refused");
        assert!(found == status && text.contains(words), "{arguments} gave {found}, and not `{words}`: {text}");
        assert!(!self.path("refused").exists());
    }

    fn status_under_qemu(&self, xlen: u32, program: &str) -> i32 {
        self.run(&format!("qemu-riscv{xlen}"), &[program]).status.code().unwrap()
    }
}

fn labels(accepted: &Accepted) -> Vec<&str> {
    accepted.claims.iter().map(|claim| claim.label.as_str()).collect()
}
