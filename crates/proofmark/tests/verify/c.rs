//! C files: compiled by the user's compiler, with contracts and annotations in their comments.

use crate::binaries::GCC;
use crate::{Scratch, Verified, root};

/// Proves a file of the repository with each ISA and flags, and requires a claim for each of some functions.
fn prove(file: &str, builds: &[(&str, &str)], functions: &[&str]) {
    let scratch = Scratch::new();
    for (isa, flags) in builds {
        let verified = scratch.verify(&root().join(file), &["--march", isa, "--cflags", flags]);
        assert_eq!(verified.status, 0, "{file}, {isa}, {flags}: {}", verified.messages());
        let claims = verified.accepted().claims;
        for function in functions {
            assert!(claims.iter().any(|claim| claim.label == *function), "{file}, {isa}, {flags}: {function}");
        }
    }
}

const PLAIN: [(&str, &str); 2] = [("rv64im", ""), ("rv32imc", "-O0")];
const OPTIMIZED: [(&str, &str); 2] = [("rv64imc", "-O2 -DOPTIMIZED"), ("rv32im", "-Os -msave-restore -DOPTIMIZED")];
const BOTH_WIDTHS: [(&str, &str); 2] = [("rv64im", ""), ("rv32im", "")];

fn verify_c(scratch: &Scratch, source: &str, flags: &[&str]) -> Verified {
    scratch.verify(&scratch.write("code.c", source), flags)
}

#[test]
fn invariants_name_variables() {
    prove("crates/proofmark/tests/programs/loops.c", &PLAIN, &["total", "lower_bound", "pairs", "wide"]);
}

#[test]
fn tables_globals_structs_and_helpers_are_proved() {
    prove("crates/proofmark/tests/programs/features.c", &PLAIN, &["apply", "run", "through_buffer", "asserts"]);
}

#[test]
fn products_in_addresses_and_limbs_are_proved() {
    prove("crates/proofmark/tests/programs/numbers.c", &BOTH_WIDTHS, &["multiply", "add_multiple"]);
}

#[test]
fn optimized_code_is_proved() {
    prove("crates/proofmark/tests/programs/features.c", &OPTIMIZED, &["apply", "run", "count_up", "depth"]);
    prove("crates/proofmark/tests/programs/loops.c", &OPTIMIZED[1..], &["total", "lower_bound", "pairs"]);
}

#[test]
fn ghost_code_stands_among_statements() {
    prove("crates/proofmark/tests/programs/ghosts.c", &PLAIN, &["turn_round", "halve_either", "count_down"]);
}

#[test]
fn the_examples_are_proved_for_both_widths() {
    prove("examples/clamp.c", &BOTH_WIDTHS, &["clamp", "clamp_all"]);
    prove("examples/insertion_sort.c", &BOTH_WIDTHS, &["insertion_sort"]);
    // Another test proves these for RV64.
    prove("examples/insertion_sort.s", &BOTH_WIDTHS[1..], &["insertion_sort"]);
    prove("examples/factorial_cell.s", &BOTH_WIDTHS[1..], &["factorial", "factorial_in_cell"]);
}

#[test]
fn blocks_from_malloc_are_proved_at_each_level() {
    let builds = [("rv32im", "-O0"), ("rv64im", "-O2"), ("rv32imc", "-Os")];
    prove("crates/proofmark/tests/programs/blocks.c", &builds, &["push_copy", "free_all", "mirror", "either_key"]);
}

#[test]
fn the_tree_is_proved_and_runs_on_malloc() {
    let scratch = Scratch::new();
    for (isa, abi, qemu) in [("rv64im", "lp64", "qemu-riscv64"), ("rv32im", "ilp32", "qemu-riscv32")] {
        let verified = scratch.verify(&root().join("examples/heap/tree.c"), &["--march", isa]);
        assert!(verified.accepted().claims.iter().any(|claim| claim.label == "tree_delete"));
        scratch.write("tree.o", verified.file.unwrap());
        let xlen = &isa[2..4];
        let flags =
            format!("-march={isa} -mabi={abi} -Wa,--defsym,XLEN={xlen} -mno-relax -ffreestanding -nostdlib tree.o");
        let paths = ["runtime", "runtime/malloc.s", "crates/proofmark/tests/programs/tree_driver.c"]
            .map(|path| root().join(path));
        let paths = paths.iter().map(|path| path.to_str().unwrap());
        let built = scratch.run(GCC, &flags.split(' ').chain(["-I"]).chain(paths).collect::<Vec<_>>());
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
        assert_eq!(scratch.run(qemu, &["a.out"]).status.code(), Some(0), "{isa}");
    }
}

/// A function of the tree, a piece of its code, what replaces that, and a part of the message.
const WRONG_TREES: [(&str, &str, &str, &str); 5] = [
    ("tree_clear", "*root = NULL;\n    free(n);", "*root = NULL;", "may leak memory"),
    ("take_least", "*root = n->right;\n    free(n);", "free(n); *root = n->right;", "reads outside its memory"),
    ("tree_insert", "if (!n)\n        return false;\n    n->key", "n->key", "writes outside its memory"),
    ("tree_insert", "sizeof *n", "sizeof n", "writes outside its memory"),
    ("tree_insert", "key < n->key)\n            return", "key > n->key) return", "may not give the memory"),
];

#[test]
fn wrong_trees_are_refused() {
    let (scratch, runtime) = (Scratch::new(), root().join("runtime"));
    let right = std::fs::read_to_string(root().join("examples/heap/tree.c")).unwrap().replace("../../runtime/", "");
    for (function, old, new, message) in WRONG_TREES {
        assert!(right.contains(old), "{old}");
        let flags = ["--function", function, "-I", runtime.to_str().unwrap()];
        let verified = verify_c(&scratch, &right.replace(old, new), &flags);
        assert!(verified.status == 1 && verified.messages().contains(message), "{new}: {}", verified.messages());
    }
}

#[test]
fn a_dropped_variable_is_not_read_once_it_is_assigned_to() {
    let source = "/*@ fn f(x: u32) -> u32  requires x < 100 */ unsigned f(unsigned x) {
                    unsigned y = x + 1, z = y * y;
                    y = z / x / x;
                    /*@ assert y == old(x) + 1 */
                    return z * z;
                  }";
    let verified = verify_c(&Scratch::new(), source, &[]);
    assert!(verified.status != 0 && verified.messages().contains("y == old(x) + 1"), "{}", verified.messages());
}

#[test]
fn a_failure_points_at_its_line() {
    let (scratch, right) = (Scratch::new(), std::fs::read_to_string(root().join("examples/clamp.c")).unwrap());
    let line = right.lines().position(|line| line.contains("p[i] = ")).unwrap() + 1;
    let decoys = "\nconst char *text = \"\\\"/*@ fn a() */\"; // /*@ fn b() */\n#if 0\n/*@ fn c() */\n#endif\n";
    let file = scratch.write("-wrong é.c", right.replace("i < n", "i <= n") + decoys);
    for flags in ["-O0 -DUNUSED='a b'", "-O2"] {
        let verified = scratch.verify(&file, &["--cflags", flags, "--cc", GCC]);
        let result = verified.result("clamp_all");
        assert_eq!((&result["status"], &result["failures"][0]["line"]), (&"refuted".into(), &line.into()), "{flags}");
    }
}

/// A function of `places.c`, one of its assertions, and one that some path to that place breaks.
const WRONG_ASSERTIONS: [(&str, &str, &str); 7] = [
    ("early", "v == 0", "v != 0"),
    ("early", "v != 1", "v != 3"),
    ("early", "v != 0", "v != 2"),
    ("skip", "a[i] == 1 || a[i] == 7", "a[i] == 1"),
    ("skip", "a[i] == 1 || a[i] == 7", "a[i] == 7"),
    ("stop", "i == 2 || a[i] == 3", "i == 2"),
    ("stop", "i == 2 || a[i] == 3", "i < 2"),
];

#[test]
fn an_assertion_applies_on_just_the_paths_that_pass_it() {
    let file = "crates/proofmark/tests/programs/places.c";
    prove(file, &PLAIN, &["halves", "ones", "transfer", "hidden", "early", "skip", "stop", "next_fib", "trail"]);
    let (scratch, right) = (Scratch::new(), std::fs::read_to_string(root().join(file)).unwrap());
    for (function, old, new) in WRONG_ASSERTIONS {
        let wrong = right.replace(&format!("assert {old}"), &format!("assert {new}"));
        let messages = verify_c(&scratch, &wrong, &["--function", function]).messages();
        assert!(messages.contains("may not meet an assertion") && messages.contains(new), "{new}: {messages}");
    }
}

#[test]
fn the_manuals_example_is_proved() {
    let manual = std::fs::read_to_string(root().join("docs/c.md")).unwrap();
    let example = manual.split("```").find_map(|block| block.strip_prefix("c\n")).unwrap();
    assert_eq!(verify_c(&Scratch::new(), example, &[]).accepted().claims.len(), 1);
}

#[test]
fn an_object_lends_its_variables_to_a_spec_and_its_damaged_debug_information_is_survived() {
    let scratch = Scratch::new();
    scratch.write("code.c", "void f(char *p, long n) { for (long i = 0; i < n; i++) p[i] = 1; }");
    let spec = "fn f(p: ptr, n: isize)  writes a: u8[n] at p  ensures forall k :: 0 <= k < n ==> a[k] == 1
                loop 1 { invariant forall k :: 0 <= k < i ==> a[k] == 1 }";
    scratch.write("code.pmk", spec);
    scratch.tool(&format!("{GCC} -march=rv64im -mabi=lp64 -g -Og -c code.c"));
    scratch.verify(&scratch.path("code.o"), &["--spec", "code.pmk"]).accepted();
    for section in [".debug_info", ".debug_abbrev", ".debug_line", ".debug_loclists"] {
        scratch.tool(&format!("riscv64-unknown-elf-objcopy --dump-section {section}=bytes code.o copy.o"));
        let mut bytes = std::fs::read(scratch.path("bytes")).unwrap();
        bytes[12..].fill(0xff);
        scratch.write("bytes", bytes);
        scratch.tool(&format!("riscv64-unknown-elf-objcopy --update-section {section}=bytes code.o damaged.o"));
        let verified = scratch.verify(&scratch.path("damaged.o"), &["--spec", "code.pmk"]);
        assert!(verified.status == 2 && verified.messages().contains("`i`"), "{section}: {}", verified.messages());
    }
}

#[test]
fn contracts_come_from_headers() {
    let scratch = Scratch::new();
    let header = "/*@ fn next(x: u8) -> u32  ensures result == x + 1  stack 16 */ unsigned next(unsigned char x);
                  /*@ fn unused()  stack 0 */ void unused(void);";
    scratch.write("next.h", header);
    let user =
        "#include \"next.h\"\n/*@ fn two() -> u32  ensures result == 2 */ unsigned two(void) { return next(1); }";
    assert_eq!(verify_c(&scratch, user, &[]).accepted().claims.len(), 1);
    let provider = scratch.write("next.c", "#include \"next.h\"\nunsigned next(unsigned char x) { return x + 1; }");
    assert_eq!(verify_c(&scratch, user, &[provider.to_str().unwrap()]).accepted().claims.len(), 2);
}

#[test]
fn assembly_goes_through_the_preprocessor() {
    let scratch = Scratch::new();
    scratch.write("step.h", "#if __riscv_xlen == 64\n#define ADD addiw\n#else\n#define ADD addi\n#endif\n");
    let code = "#include \"step.h\"\n/*@ fn f(x: u32) -> u32  ensures result == (x + 1) % 2 ** 32 */
                .globl f\nf: ADD a0, a0, 1\n ret\n";
    for isa in ["rv32im", "rv64im"] {
        assert_eq!(scratch.verify(&scratch.write("code.S", code), &["--march", isa]).accepted().claims.len(), 1);
    }
}

/// A part of a message, and the body of `int f(int x, int *p)` that causes it.
const REFUSED: [(&str, &str); 9] = [
    ("cannot compile", "return x +;"),
    ("undeclared", "return y;"),
    ("no loop follows this", "/*@ invariant x > 0 */ return x;"),
    ("no statement can start here", "return x + /*@ assert x > 0 */ 1;"),
    ("this stands in a directive", "\n#define CHECK /*@ assert x > 0 */\nreturn x;"),
    ("the compiler has removed this loop", "/*@ invariant x > 0 */ while (0) x++; return x;"),
    ("`y`", "{ int y = x + 1; x = y * y; } /*@ assert y == y */ return x;"),
    ("`s` is not a number", "volatile struct { int a; } s = {x}; /*@ assert s == 0 */ return s.a;"),
    ("nothing that is called has such a ghost", "/*@ ghost k = 1 */ return x + 1;"),
];

#[test]
fn unusable_input_is_explained() {
    let scratch = Scratch::new();
    for (message, body) in REFUSED {
        let verified =
            verify_c(&scratch, &format!("/*@ fn f(x: i32, p: ptr) */ int f(int x, int *p) {{ {body} }}"), &[]);
        assert!(verified.status == 2 && verified.messages().contains(message), "{body}: {}", verified.messages());
    }
}

#[test]
fn a_variable_without_a_location_is_told_from_those_with_one() {
    let source = "/*@ fn f(p: ptr, n: usize)  writes a: u32[n] at p */
        void f(unsigned *p, unsigned long n) {
            /*@ invariant i <= n */
            for (unsigned long i = 0; i < n; i++) p[i] = p[i] * 3;
        }";
    let scratch = Scratch::new();
    verify_c(&scratch, source, &[]).accepted();
    let messages = verify_c(&scratch, source, &["--cflags", "-O2"]).messages();
    assert!(messages.contains("the C variable `i`") && messages.contains("named is `n`, `p`,"), "{messages}");
    let counting_down = "/*@ fn f(p: ptr, n: usize)  writes a: u8[n] at p */
        void f(char *p, unsigned long n) { /*@ invariant p + n == old(p + n) */ for (; n > 0; n--) *p++ = 0; }";
    let messages = verify_c(&scratch, counting_down, &["--cflags", "-O2"]).messages();
    assert!(messages.contains("the C variable `n` has no location"), "{messages}");
}

#[test]
fn a_missing_compiler_is_named() {
    let scratch = Scratch::new();
    let verified = verify_c(&scratch, "/*@ fn f() */ void f(void) {}", &["--cc", "no-such-compiler"]);
    assert!(verified.status == 2 && verified.messages().contains("cannot run no-such-compiler"));
    let mut command = scratch.command(env!("CARGO_BIN_EXE_proofmark"));
    let output = command.arg("verify").arg(scratch.path("code.c")).env("PATH", scratch.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("there is no RISC-V C compiler on PATH"));
}
