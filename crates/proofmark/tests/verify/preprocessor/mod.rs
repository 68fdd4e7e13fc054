//! Files for the C preprocessor take the branches that a compiler takes.

mod agreement;

use crate::{Scratch, Verified, files};

/// `PATH` as it is, and one without a compiler, which leaves the work to the built-in preprocessor.
const PATHS: [Option<&str>; 2] = [None, Some("")];
const ONE: &str = "/*@ fn f() -> u8 ensures result == 1 */\n";

impl Scratch {
    fn preprocessed(&self, path: Option<&str>, source: impl AsRef<[u8]>, flags: &str) -> Verified {
        let mut command = self.command(env!("CARGO_BIN_EXE_proofmark"));
        self.write("code.S", source);
        command.args(["verify", "code.S", "--json"]).args(flags.split_whitespace());
        self.verified(&command.envs(path.map(|path| ("PATH", path))).output().unwrap())
    }
}

impl Verified {
    /// The file and the line of the first error, which has some words.
    #[track_caller]
    fn error_at(&self, words: &str) -> (&str, u64) {
        let error = &self.json["errors"][0];
        assert!(self.status == 2 && error["message"].as_str().unwrap().contains(words), "{}", self.messages());
        (error["file"].as_str().unwrap(), error["line"].as_u64().unwrap())
    }
}

#[test]
fn the_macros_of_real_files_work_with_a_compiler_and_without() {
    let scratch = Scratch::new();
    for (file, path) in
        files("crates/proofmark/tests/preprocessor", "S").iter().flat_map(|file| PATHS.map(|path| (file, path)))
    {
        let verified = scratch.preprocessed(path, std::fs::read(file).unwrap(), "");
        assert_eq!(verified.status, i32::from(file.ends_with("byte_order_branch.S")), "{}", verified.messages());
    }
}

#[test]
fn clang_serves_too_whether_it_knows_the_name_zicsr_or_not() {
    let scratch = Scratch::new();
    // It is not among the tools that the tests install.
    if scratch.command("clang").arg("--version").output().is_ok() {
        for file in files("crates/proofmark/tests/preprocessor", "S") {
            let verified = scratch.preprocessed(None, std::fs::read(&file).unwrap(), "--cc clang --march rv64gc");
            assert_eq!(verified.status, i32::from(file.ends_with("byte_order_branch.S")), "{}", verified.messages());
        }
    }
}

#[test]
fn annotations_keep_their_text_and_their_instruction_and_failures_their_line() {
    let scratch = Scratch::new();
    let header = "#ifndef _MACROS_H\n#define _MACROS_H\n#define a0_is x\n#define TWICE(...) __VA_ARGS__; __VA_ARGS__\n\
        /*@ def two() -> int { 2 } */\n#endif\n";
    scratch.write("macros.h", header);
    scratch.write("empty.h", "");
    let source = "#include \"macros.h\"\n#include <macros.h>\n#include \"empty.h\"\n\
        #if 0\n/*@ nonsense */\n#define LOST /*@ nonsense */\n\n\n\n\n\n\n\n\n#endif\n\
        /*@ fn f() -> u8\n    ensures result == two() // don't expand TWICE\n*/\n\
        f:  li a0, 0   # isn't 2 yet\n    TWICE(addi a0,\n          a0, 1) /*@ let a0_is = 2 assert a0 == a0_is */\n\
        /* a comment\n   of two lines */ LAST\n    ret\n";
    for path in PATHS {
        for text in [source.to_owned(), source.replace('\n', "\r\n")] {
            let verified = scratch.preprocessed(path, text.replace("LAST", "nop"), "-o certified --depfile rule");
            assert_eq!(verified.status, 0, "{}", verified.messages());
            let rule = std::fs::read_to_string(scratch.path("rule")).unwrap();
            assert!(rule.starts_with("certified: \\\n  code.S \\\n  empty.h \\\n  macros.h\n"), "{rule}");
        }
        for (old, new, line, column) in [("LAST", "nop; sd a0, 0(a0)", 23, 25), ("= 2 assert", "= 3 assert", 21, 43)] {
            let verified = scratch.preprocessed(path, source.replace(old, new).replace("LAST", "nop"), "");
            let failure = &verified.result("f")["failures"][0];
            assert!(failure["line"] == line && failure["column"] == column, "{}", verified.messages());
        }
        let wide: Vec<u8> = source.replace("LAST", "nop").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(scratch.preprocessed(path, wide, "").status, 0);
    }
}

#[test]
fn both_see_the_target_the_numbers_and_the_runtime() {
    let source = format!(
        "#include \"word.inc\"\n{ONE}function f\n\
        #if __riscv_xlen == XLEN && __riscv_c == 2000000 && defined __riscv_float_abi_single && N == -3\n\
        li a0, WORD == 4 && 1\n#endif\nret"
    );
    for path in PATHS {
        let verified = Scratch::new().preprocessed(path, &source, "--march rv32imfdc --mabi ilp32f -D N=-3");
        assert_eq!(verified.status, 0, "{}", verified.messages());
    }
}

#[test]
fn errors_have_their_place() {
    let scratch = Scratch::new();
    scratch.write("bad.h", "\n\n#error not here\n");
    for path in PATHS {
        for (source, words, place) in [
            ("nop\n#include \"bad.h\"\n", "#error not here", ("bad.h", 3)),
            ("nop\n#include \"absent.h\"\n", "absent.h", ("code.S", 2)),
            ("nop\n#define F /*@ assert true */ nop\n", "use .macro", ("code.S", 2)),
            ("#define F(a) a\n\nF(unknown a0)\n", "unknown", ("code.S", 3)),
        ] {
            assert_eq!(scratch.preprocessed(path, source, "").error_at(words), place);
        }
        // To keep the annotation would turn the directive into a comment.
        let hidden = scratch.preprocessed(path, format!("{}#define li sub\nf: li a0, 1; ret", ONE.trim_end()), "");
        assert_eq!(hidden.status, 2, "{}", hidden.messages());
        let doubling: String = (0..40).map(|n| format!("#define A{n} A{0} A{0}\n", n + 1)).collect();
        let endless = if path.is_some() { doubling + "A0" } else { "#include \"code.S\"\n".repeat(2) };
        assert_eq!(scratch.preprocessed(path, endless, "").status, 2);
    }
}

#[test]
fn what_only_a_compiler_knows_is_left_to_one() {
    let scratch = Scratch::new();
    for (test, name) in [
        ("#if __GNUC__ >= 4", "__GNUC__"),
        ("#ifndef __vendor_extension", "__vendor_extension"),
        ("#if !_Reserved", "_Reserved"),
        ("#if __has_include(\"code.S\")", "__has_include"),
        ("#if 1\n.word __LINE__", "__LINE__"),
        ("#if 1\n#line 7", "#line"),
    ] {
        let source = format!("{test}\n{ONE}f: li a0, 1; ret\n#endif\n");
        let [compiled, built_in] = PATHS.map(|path| scratch.preprocessed(path, &source, ""));
        assert_eq!(compiled.status, 0, "{}", compiled.messages());
        built_in.error_at(&format!("`{name}`"));
    }
    let source = format!("{ONE}f: li a0, VALUE; ret");
    assert_eq!(PATHS.map(|path| scratch.preprocessed(path, &source, "--cflags=-DVALUE=1").status), [0, 2]);
    assert_eq!(scratch.preprocessed(None, &source, "-D VALUE=1 --cc absent").status, 2);
}
