//! AArch64 and x86-64.

use crate::{Scratch, Verified, files, root};

const MAX: &str =
    "/*@ fn max(x: i64, y: i64) -> i64 ensures result >= x && result >= y && (result == x || result == y) */
    .globl max\nmax:";
const MAX_A64: &str = "cmp x0, x1\ncsel x0, x0, x1, gt\nret\n";
const MAX_X64: &str = "mov %rdi, %rax\ncmp %rsi, %rdi\ncmovl %rsi, %rax\nret\n";

fn verify(name: &str, source: &str, more: &[&str]) -> Verified {
    let scratch = Scratch::new();
    scratch.verify(&scratch.write(name, source), more)
}

#[track_caller]
fn assert_unusable(verified: &Verified, words: &str) {
    assert!(verified.status == 2 && verified.messages().contains(words), "{words}: {}", verified.messages());
}

#[test]
fn right_code_is_proved_and_wrong_code_gets_a_run() {
    for file in files("crates/proofmark/tests/machines", "s") {
        let text = std::fs::read_to_string(&file).unwrap();
        let flags: Vec<&str> =
            text.lines().filter_map(|line| line.strip_prefix("# flags: ")).flat_map(str::split_whitespace).collect();
        let verified = Scratch::new().verify(&file, &flags);
        if text.starts_with("# refuted") {
            assert!(
                verified.results().iter().any(|result| result["status"] == "refuted"),
                "{file:?}: {}",
                verified.messages()
            );
        } else {
            assert_eq!(verified.status, 0, "{file:?}: {}", verified.messages());
            verified.accepted();
        }
    }
}

#[test]
fn a_certificate_for_one_machine_is_rejected_in_a_file_for_another() {
    let files =
        [("max.a64.s", MAX_A64), ("max.x64.s", MAX_X64)].map(|(name, code)| verify(name, &format!("{MAX}{code}"), &[]));
    let [arm, intel] = files.each_ref().map(Verified::accepted);
    assert_eq!((arm.machine, intel.machine), ("AArch64", "x86-64"));
    assert_ne!(arm.digest, intel.digest);
    for (verified, others) in files.iter().zip([[62_u16, 243], [183, 243]]) {
        for number in others {
            let mut file = verified.file.clone().unwrap();
            file[18..20].copy_from_slice(&number.to_le_bytes());
            assert!(proofmark_check::check(&file).unwrap_err().to_string().contains("lacks the trusted"));
        }
    }
}

#[test]
fn every_assembler_and_both_syntaxes_give_the_same_claim() {
    let intel = format!(".intel_syntax noprefix\n{MAX}mov rax, rdi\ncmp rdi, rsi\ncmovl rax, rsi\nret\n");
    for (name, sources) in
        [("max.a64", vec![format!("{MAX}{MAX_A64}")]), ("max.x64", vec![format!("{MAX}{MAX_X64}"), intel])]
    {
        let digest = verify(&format!("{name}.s"), &sources[0], &[]).accepted().digest;
        for source in &sources {
            for (extension, more) in [("s", &["--cc", "clang"][..]), ("s", &["--cc", "llvm-mc"]), ("S", &[])] {
                assert_eq!(verify(&format!("{name}.{extension}"), source, more).accepted().digest, digest, "{more:?}");
            }
        }
    }
}

#[test]
fn a_comment_counts_only_where_the_assembler_comes_to_it() {
    let scratch = Scratch::new();
    scratch.write("checks.inc", ".macro clear\nxor %eax, %eax\n/*@ assert rax == LIMIT */\n.endm\n");
    let source = |limit| {
        format!(
            ".equ LIMIT, {limit}\n.include \"checks.inc\"\n/*@ fn f() */\nf: clear\n.if 0\n/*@ assert false */\n.endif\nret # /*@ assert false */\n"
        )
    };
    scratch.verify(&scratch.write("f.x64.s", source(0)), &[]).accepted();
    scratch.verify(&scratch.write("f.x64.s", source(1)), &[]).refused("f", "checks.inc:3");
}

#[test]
fn an_unknown_instruction_is_named_only_where_a_path_reaches_it() {
    verify("f.x64.s", "/*@ fn f() */\nf: ret\nvpaddd %ymm0, %ymm1, %ymm2\n", &[]).accepted();
    verify("f.x64.s", "/*@ fn f() */\nf: vpaddd %ymm0, %ymm1, %ymm2\nret\n", &[])
        .refused("f", "`vpaddd %ymm0, %ymm1, %ymm2`, of the extension `avx2`");
    verify("f.x64.s", "/*@ fn f() */\nf: mulx %rax, %rcx, %rsi\nret\n", &[]).refused("f", "--march x86-64+bmi2");
    verify("f.a64.s", "/*@ fn f() */\nf: wfi\nret\n", &[])
        .refused("f", "`wfi` is not an instruction that the model has");
}

#[test]
fn an_undefined_flag_may_be_anything() {
    let source = "/*@ fn f(x: u64) -> bool requires x == 0 ensures result */\nf: imul %rdi, %rdi\nsete %al\nret\n";
    verify("f.x64.s", source, &[]).refused("f", "postcondition");
}

#[test]
fn what_only_risc_v_has_is_refused_by_name() {
    assert_unusable(
        &verify("f.a64.s", "/*@ fn f() switches */\nf: ret\n", &[]),
        "`switches` is supported only on RISC-V",
    );
    assert_unusable(&verify("f.a64.s", "/*@ fn f() */\nf: ret\n", &["--mabi", "lp64"]), "--mabi is for RISC-V");
    assert_unusable(&verify("f.a64.s", "f: nonsense\n", &[]), "f.a64.s:1");
    assert_unusable(&verify("f.x64.s", "/*@ fn f()\nf: ret\n", &[]), "this comment is not closed");
    verify("f.x64.s", "/*@ fn f() */\nf: mov $60, %eax\nsyscall\nret\n", &[]).refused("f", "system call");
}

#[test]
fn a_missing_assembler_names_its_package() {
    let scratch = Scratch::new();
    let (file, mut command) = (scratch.write("f.s", "f: ret\n"), scratch.command(env!("CARGO_BIN_EXE_proofmark")));
    let output = command.env("PATH", "").arg("verify").arg(file).args(["--march", "aarch64"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("install binutils-aarch64-linux-gnu"));
}

#[test]
fn c_examples_are_proved_with_no_change() {
    for march in ["aarch64", "x86-64"] {
        for example in ["clamp.c", "insertion_sort.c"] {
            Scratch::new().verify(&root().join("examples").join(example), &["--march", march]).accepted();
        }
    }
}

/// The object calls an import and reads a table, so it has relocations of every common kind.
#[test]
fn a_certified_object_links_and_runs() {
    let source = "/*@ fn twice(x: u64) -> u64 stack 64 ensures result == wrap(2 * x)
        fn doubled(i: u64) -> u64 requires i < 3 ensures result == 2 * (i + 7) */
        unsigned long twice(unsigned long);
        static const unsigned long table[] = {7, 8, 9};
        unsigned long doubled(unsigned long i) { return twice(table[i]); }\n";
    let host = "unsigned long twice(unsigned long x) { return 2 * x; } unsigned long doubled(unsigned long);
        int main(void) { return doubled(2) != 18; }\n";
    for (march, triple, emulator) in
        [("aarch64", "aarch64-linux-gnu", "qemu-aarch64"), ("x86-64", "x86_64-linux-gnu", "qemu-x86_64")]
    {
        let scratch = Scratch::new();
        let verified = scratch.verify(&scratch.write("part.c", source), &["--march", march]);
        verified.accepted();
        scratch.write("part.o", verified.file.unwrap());
        scratch.write("host.c", host);
        scratch.tool(&format!("{triple}-gcc -static host.c part.o -o program"));
        scratch.tool(&format!("{emulator} ./program"));
    }
}
