//! Proofs that would say less than they seem to: they are refused, or come with a warning.

use serde_json::json;

use crate::{Scratch, Verified, files};

impl Verified {
    fn cautions(&self) -> String {
        self.json["warnings"].as_array().unwrap().iter().map(|found| found["rendered"].as_str().unwrap()).collect()
    }

    /// Requires that everything is proved, with a warning that has some words.
    #[track_caller]
    pub fn warned(&self, words: &str) {
        assert!(self.status == 0 && self.cautions().contains(words), "{words}: {}{}", self.cautions(), self.messages());
    }

    /// Requires that everything is proved, with no warning.
    #[track_caller]
    pub fn is_quiet(&self) {
        assert!(self.status == 0 && self.cautions().is_empty(), "{}{}", self.cautions(), self.messages());
    }
}

const DATA: &str = "ret
    .section .rodata; .balign 8
    five: .dword 5
    table: .word 1, 2, 3, 4, 5, 6, 7, -8
    pointer: .dword five
    long: .zero 1000
    .data; .balign 8
    variable: .dword 5
    .text";

#[test]
fn a_contract_that_no_caller_can_meet_is_refused() {
    let scratch = Scratch::new();
    let many: String = (0..10).map(|index| format!("writes u8 at a0 + {index} ")).collect();
    let cell = "predicate cell(p: ptr) { owns u64 at p }";
    for clauses in [
        "writes u64 at five",
        "writes u8 at f",
        "writes u32 at table + 8",
        "writes u64 at a0 requires a0 == five",
        "takes u64 at five gives u64 at five",
        &format!("writes cell(five) {cell}"),
        "reads n: u64 at five requires n == 6",
        "reads n: u8 at a0 requires a0 == five && n > 5",
        "reads t: i32[8] at table requires t[7] > 0",
        "reads t: u32[8] at table requires forall i :: 0 <= i < 8 ==> t[i] == 1",
        "reads t: u8[1000] at long requires t[900] == 1",
        "reads p: ptr at pointer requires p != five",
        "reads bool at five",
        "reads x: u32 at a0 reads y: u32 at a0 requires x != y",
        "reads x: u32 at a0 reads y: u8[4] at a0 requires x == 0 && y[2] == 1",
        "writes u8[8] at a0 reads u8 at a0 + 7",
        &format!("{many} writes u8 at a0 + 3"),
        &format!("writes cell(a0) writes cell(a1) requires a0 == a1 {cell}"),
        &format!("writes cell(a0) reads u8 at a0 + 1 {cell}"),
        "writes never(a0) predicate never(p: ptr) { owns v: u8 at p requires v > 255 }",
        "writes u64 at sp - 8 stack 16",
        "writes control_register(MEPC) reads control_register(MEPC)",
        "reads device(4096, 8) reads device(4100, 8)",
        "switches writes u8[2] at a0 writes u8 at a0 + 1",
    ] {
        let verified = scratch.verify_function(clauses, DATA, "");
        assert!(verified.messages().contains("no caller can meet"), "{clauses}: {}", verified.messages());
        verified.refused("f", "");
    }
    for clauses in [
        "writes n: u64 at variable requires n == 6",
        "writes u8[0] at five",
        "reads n: u64 at five requires n == 5",
        "reads p: ptr at pointer requires p == five",
        "reads t: i32[8] at table requires t[7] == -8",
        "reads x: u32 at a0 reads y: u8[4] at a0 requires x == 0x10000 && y[2] == 1",
        "reads x: u32 at a0 reads y: u32 at a1 requires x != y",
        &format!("writes cell(a0) writes cell(a0 + 8) {cell}"),
        "writes u64 at sp stack 16",
    ] {
        scratch.verify_function(clauses, DATA, "").is_quiet();
    }
}

#[test]
fn a_function_that_cannot_return_is_warned_of() {
    let verify = |clauses, code| Scratch::new().verify_function(clauses, code, "");
    verify("partial", "1: j 1b").warned("`f` cannot return");
    verify("partial requires a0 == 0 ensures a0 == 1", "1: beqz a0, 1b").warned("so this says nothing");
    verify("partial fn stop() noreturn partial stack 0", "call stop").warned("`f` cannot return");
    verify("partial", "1: beqz a0, 1b").is_quiet();
    verify("partial noreturn", "1: j 1b").is_quiet();
}

#[test]
fn an_import_that_no_code_can_meet_is_warned_of() {
    let scratch = Scratch::new();
    let verify = |contract: &str| {
        let clauses = format!("reads u8[4] at a0 writes u8 at a1 fn g(p: ptr, q: ptr) -> u8 {contract} stack 0");
        scratch.verify_function(&clauses, "tail g", "")
    };
    for contract in [
        "ensures false",
        "ensures result > 255",
        "writes v: u8 at q ensures v == old(v) + 256",
        "reads s: u8[4] at p ensures s[0] == 0",
        "reads s: u8[4] at p ensures result == 1 && forall i :: 0 <= i < 4 ==> s[i] > s[0] + result",
        "noreturn",
    ] {
        verify(contract).warned("a contract of `g` that no code can meet");
    }
    verify("reads s: u8[4] at p writes v: u8 at q ensures v == s[0] && result == old(v) && s[1] < 256").is_quiet();
    let loses = "takes u8 at a0 fn g(p: ptr) takes u8 at p stack 0";
    scratch.verify_function(loses, "tail g", "").warned("nowhere to keep this");
}

#[test]
fn a_global_function_is_called_with_an_aligned_stack() {
    let scratch = Scratch::new();
    let verify = |bytes: u32, call: &str| {
        let code = format!(
            "addi sp, sp, -{bytes}; sd ra, 0(sp); {call}; ld ra, 0(sp); addi sp, sp, {bytes}; ret
            relay: j global
            local: ret
            .globl global
            global:"
        );
        scratch.verify_function("", &code, "")
    };
    for call in ["call global", "call relay", "lla t1, global; jalr t1"] {
        verify(8, call).warned("may call `global` when `sp` is not a multiple of 16");
        verify(16, call).is_quiet();
    }
    verify(8, "call local").is_quiet();
}

#[test]
fn an_access_that_leaves_a_c_local_is_warned_of() {
    let scratch = Scratch::new();
    let verify = |body: &str, level: &str| {
        let source = format!(
            "/*@ fn fill(p: ptr, n: usize) writes u8[n] at p stack 0
                 fn f(n: usize, which: bool) requires n <= 8 */
            void fill(void *, unsigned long);
            static void poke(char *p, unsigned long i) {{ p[i] = 1; }}
            static void use(void *a, void *b, void *c, void *d) {{ asm volatile(\"\" :: \"r\"(a), \"r\"(b), \"r\"(c), \"r\"(d)); }}
            void f(unsigned long n, _Bool which) {{
                char key[8], name[8], last[8];
                struct {{ int a, b; }} pair;
                {body}
                use(&pair, key, name, last);
                fill(0, 0);
            }}"
        );
        scratch.verify(&scratch.write("f.c", source), &["--cflags", level])
    };
    for (body, level, variable) in [
        ("fill(name, n + 1);", "-O0", "name"),
        ("fill(&pair.b, 8);", "-Og", "pair"),
        ("name[n] = 0;", "-O2", "name"),
        ("poke(name, n);", "-Og", "name"),
        ("for (int i = 0; i < 9; i++) name[i] = 0;", "-Og", "name"),
    ] {
        verify(body, level).warned(&format!("beyond the C variable `{variable}`"));
    }
    for (body, level) in [
        ("fill(&pair.b, 4); fill(name, n);", "-Og"),
        ("fill(which ? key : last, n);", "-O0"),
        ("if (n) poke(name, n - 1);", "-Og"),
        ("for (int i = 0; i < 8; i++) name[i] = key[7 - i];", "-O0"),
    ] {
        verify(body, level).is_quiet();
    }
}

#[test]
fn warnings_and_imports_are_given_again_on_a_run_with_a_cache() {
    let scratch = Scratch::new();
    let source = "/*@ fn import() stack 0  fn direct()  fn indirect()  fn odd() */
        direct: tail import
        indirect: tail direct
        odd: addi sp, sp, -8; sd ra, 0(sp); call helper; ld ra, 0(sp); addi sp, sp, 8; ret
        helper: ret\n";
    let verify = || scratch.verified(&scratch.caching("--json").output().unwrap());
    scratch.write("code.s", source);
    verify().is_quiet();
    scratch.write("code.s", format!("{source}.globl helper\n"));
    for _ in 0..2 {
        let verified = verify();
        verified.warned("may call `helper`");
        assert_eq!(verified.result("indirect")["cached"], true);
        assert_eq!(verified.result("indirect")["assumes"], json!(["import"]));
        assert_eq!((&verified.result("odd")["assumes"], &verified.json["assumed"]), (&json!([]), &json!(["import"])));
    }
    let output = scratch.caching("").output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().ends_with("assumed  import (by direct, indirect)\n"));
    assert!(String::from_utf8(output.stderr).unwrap().starts_with("warning: `odd` may call"));
}

#[test]
fn the_numbers_of_a_file_do_not_reach_into_its_imports() {
    let scratch = Scratch::new();
    scratch.write("base.pmk", "const LIMIT: int = 1");
    scratch.write("middle.pmk", "import base def limit() -> int { LIMIT }");
    scratch.write("open.pmk", "def size() -> int { SIZE }");
    let verify =
        |lines: &str, flags: &[&str]| scratch.verify(&scratch.write("f.s", format!("{lines}\nf: ret\n")), flags);
    let contract = "/*@ import middle fn f() ensures LIMIT == 2 && limit() == 1 */";
    verify(&format!(".equ LIMIT, 2\n{contract}"), &[]).accepted();
    verify(contract, &["-D", "LIMIT=2"]).accepted();
    let contract = "/*@ import open fn f() ensures size() == 2 */";
    verify(&format!(".equ SIZE, 2\n{contract}"), &[]).unusable("unknown name `SIZE`");
    verify(contract, &["-D", "SIZE=2"]).accepted();
}

#[test]
fn a_contract_may_use_the_name_of_any_parameter_of_the_program_logic() {
    let text: String =
        files("library/logic", "pmk").iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let names_of = |ty: &str| {
        let befores = text.split(ty).map(|before| before.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next());
        let is_free = |name: &&str| !["", "result", "steps", "sp", "ra"].contains(name);
        befores.flatten().filter(is_free).collect::<std::collections::BTreeSet<_>>()
    };
    let mut numbers = names_of(": int");
    numbers.remove("entry");
    let arrays: Vec<&str> = names_of(": array").into_iter().filter(|name| !numbers.contains(name)).collect();
    assert!(numbers.contains("unit") && arrays.contains(&"entry"));
    let ghosts: Vec<String> = numbers.iter().map(|name| format!("{name}: u8")).collect();
    let regions: String = arrays.iter().map(|name| format!("reads {name}: u8[1] at buffer_ ")).collect();
    let clauses = format!("(buffer_: ptr, out_: ptr) ghost {} {regions} writes u16[4] at out_", ghosts.join(", "));
    let source = format!(
        "/*@ fn callee{clauses}\nfn caller{clauses} */
        callee: lbu t0, 0(a0); li t1, 4
        1:  sh t0, 0(a1); addi a1, a1, 2; addi t1, t1, -1; bnez t1, 1b
            ret
        caller: addi sp, sp, -16; sd ra, 8(sp); lla t0, table; lw t0, 0(t0); sb t0, 1(a1); call callee
            ld ra, 8(sp); addi sp, sp, 16; ret
        .section .rodata; .balign 4
        table: .word 1\n"
    );
    Scratch::new().verify_text(&source).accepted();
}
