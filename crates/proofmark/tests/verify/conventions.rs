//! ISAs, ABIs and parts of real machines that differ from the model: each is got right, or refused by name.

use crate::{Scratch, Verified};

const AS: &str = "riscv64-unknown-elf-as";
const FLOATS: &str = "writes float_registers()";
const MACHINE: &str = "reads mode: privilege_mode() requires mode == MACHINE_MODE";
const EIGHT: &str = "a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize";

impl Scratch {
    /// Verifies a function `f` with some clauses, whose code ends with `ret`.
    pub fn verify_function(&self, clauses: &str, code: &str, flags: &str) -> Verified {
        let source = format!("/*@ import machine fn f() {clauses} */\n.globl f\nf: {code}\nret\n");
        self.verify(&self.write("f.s", source), &flags.split_whitespace().collect::<Vec<_>>())
    }
}

impl Verified {
    #[track_caller]
    pub fn unusable(&self, words: &str) {
        assert!(self.status == 2 && self.messages().contains(words), "{words}: {}", self.messages());
    }
}

#[test]
fn another_base_or_convention_is_refused_by_name() {
    let scratch = Scratch::new();
    for (code, flags, words) in [
        ("", "--march rv32e", "ilp32e"),
        ("", "--march rv64e", "lp64e"),
        ("", "--march rv32i --mabi ilp32e", "ilp32e"),
        ("", "--march rv32e --mabi ilp32", "RV32E"),
        (".attribute arch, \"rv32e\"", "--march rv32i", "RV32E"),
        (".attribute stack_align, 4", "", "`stack_align` is 4"),
        (".attribute 16, 3", "", "x3_reg_usage"),
        (".attribute 40, 1", "", "attribute 40"),
        (".variant_cc f; .hidden f", "", ".variant_cc"),
        ("", "--march rv64im_xnobody", "`xnobody` is not known"),
        (".option arch, +zcherihybrid", "", "`zcherihybrid` is not known"),
        ("", "--march rv64im_zbb0p92", "version 0.92 of the extension `zbb`"),
        ("", "--march rv64imb0p92", "version 0.92"),
    ] {
        scratch.verify_function("", code, flags).unusable(words);
    }
    for flags in ["--march rv64gcv_zicbom_zkn_svpbmt_xtheadba", "--march rv64gq", "--march rv64imc_zcmp_smepmp"] {
        scratch.verify_function("", ".attribute stack_align, 16", flags).accepted();
    }
}

#[test]
fn the_same_holds_of_elf_files() {
    let scratch = Scratch::new();
    scratch.write("f.pmk", format!("import machine fn f() {FLOATS}"));
    let verify = |code: &str, flags: &str, more_flags: u8| {
        scratch.write("f.s", format!(".globl f\nf: {code}\nret\n"));
        scratch.tool(&format!("{AS} f.s -o f.o {flags}"));
        let mut bytes = std::fs::read(scratch.path("f.o")).unwrap();
        bytes[48] |= more_flags;
        scratch.verify(&scratch.write("f.o", bytes), &["--spec", "f.pmk"])
    };
    verify("", "-march=rv32e -mabi=ilp32e", 0).unusable("ilp32e");
    verify("", "-march=rv64g -mbig-endian", 0).unusable("big-endian");
    verify("", "-march=rv64g", 0x20).unusable("ELF flags 0x20");
    verify("fsd fs0, 0(sp)", "-march=rv64gq -mabi=lp64q", 0).refused("f", "lp64q");
    // Only a mapping symbol records this.
    let local = ".option push; .option arch, rv64im_zfinx; nop; .option pop; fmv.d.x ft0, zero";
    verify(local, "-march=rv64g", 0).refused("f", "`zfinx`");
    verify("fmv.d.x ft0, zero", "-march=rv64g", 0x10).accepted();
}

#[test]
fn an_encoding_that_an_extension_takes_over_is_refused() {
    let scratch = Scratch::new();
    let in_frame = |word: &str| format!("addi sp, sp, -64; .insn 2, {word}; addi sp, sp, 64");
    let (double, single) = (in_frame("0xb842"), in_frame("0xe002"));
    let scratch_register = format!("{MACHINE} writes control_register(MSCRATCH)");
    let (entry, traps) = (format!("{MACHINE} writes control_register(PMPADDR0)"), "--march rv64g_smepmp");
    for (clauses, code, flags, words) in [
        (FLOATS, &double[..], "--march rv64imafd_zca_zcmp", "`zcmp`"),
        (FLOATS, &double, "--march rv64gc_zcmt", "`zcmt`"),
        (FLOATS, &double, "--march rv32gc_zce", "`zce`"),
        (FLOATS, &double, "--march rv32gc_xwchc", "`xwchc`"),
        (FLOATS, &double, "--march rv64g_zca", "`zcd`"),
        (FLOATS, &format!(".option arch, +zcmp; {double}"), "--march rv64gc", "`zcmp`"),
        (FLOATS, &format!(".attribute arch, \"rv64gc\"; {double}"), "--march rv64im_zcmp", "`zcmp`"),
        (FLOATS, &single, "--march rv32imaf_zca_zclsd", "`zclsd`"),
        (FLOATS, &single, "--march rv32imaf_zca", "`zcf`"),
        (FLOATS, "fmv.s ft0, ft1", "--march rv64g_zdinx", "`zdinx`"),
        (FLOATS, ".insn 4, 0x20108053", "--march rv64im_zfinx", "`zfinx`"),
        (FLOATS, "fmv.d ft0, ft1", "--march rv64gq --mabi lp64d", "`q`"),
        (FLOATS, "fmv.d.x fs0, zero", "--march rv64gq", "lp64q"),
        ("", "lla t1, 1f; jr t1; 1:", "--march rv64im_zicfilp", "`zicfilp`"),
        (&entry, "csrw pmpaddr0, zero", traps, "`smepmp`"),
    ] {
        scratch.verify_function(clauses, code, flags).refused("f", words);
    }
    for (clauses, code, flags) in [
        (FLOATS, &double[..], "--march rv64gc"),
        (FLOATS, &double, "--march rv64g_zca_zcd"),
        (FLOATS, &single, "--march rv32imaf_zca_zcf_zcmp"),
        (FLOATS, "fmv.d.x ft0, zero", "--march rv64gq_zca_zcmp --mabi lp64d"),
        ("", "lla t2, 1f; jr t2; 1:", "--march rv64im_zicfilp"),
        (&scratch_register, "csrw mscratch, a0", traps),
    ] {
        scratch.verify_function(clauses, code, flags).accepted();
    }
}

#[test]
fn code_that_is_not_here_gets_gp_and_tp_as_they_were() {
    let scratch = Scratch::new();
    let verify = |register: &str, call: &str, wants: &str| {
        scratch.verify_text(&format!(
            "/*@ signature callback() = fn() stack 0
                 fn import() {wants} stack 0
                 fn leaf()
                 fn middle() {wants}
                 fn f(x: ptr) requires callback(x) */
            leaf: ret
            middle: tail import
            relay: tail import
            f:  addi sp, sp, -16; sd ra, 0(sp); sd {register}, 8(sp)
                li {register}, 64
                {call}
                ld ra, 0(sp); ld {register}, 8(sp); addi sp, sp, 16
                ret\n"
        ))
    };
    for register in ["gp", "tp"] {
        for call in ["call import", "call middle", "call relay", "jalr a0"] {
            verify(register, call, "").refused("f", &format!("with `{register}` changed"));
        }
        verify(register, "call leaf", "").accepted();
        verify(register, &format!("ld {register}, 8(sp); call import"), "").accepted();
        verify(register, "call middle", &format!("requires {register} == 64")).accepted();
    }
    let start = |name: &str, code: &str| {
        let contracts = format!("/*@ fn main() noreturn partial stack 0  fn {name}() noreturn partial */");
        scratch.verify_text(&format!("{contracts}\n{name}: {code}; tail main\n"))
    };
    start("_start", "li gp, 64; li tp, 128").accepted();
    start("reset", "lla gp, __global_pointer$").accepted();
    start("reset", "li gp, 64").refused("reset", "with `gp` changed");
}

/// A function `twice` that puts one argument on the stack, and calls `ninth` with it two times.
fn twice(between: &str) -> String {
    format!(
        "/*@ fn twice() -> usize ensures result == 5 */
        .globl twice
        twice: addi sp, sp, -16; sd ra, 8(sp); li t0, 5; sd t0, 0(sp)
            call ninth; {between}; call ninth
            ld ra, 8(sp); addi sp, sp, 16; ret\n"
    )
}

#[test]
fn a_callee_may_change_its_arguments_on_the_stack() {
    let scratch = Scratch::new();
    let contract = |name: &str| format!("/*@ fn {name}({EIGHT}, i: usize) -> usize ensures result == i stack 0 */\n");
    let (ninth, again) = (contract("ninth"), "li t0, 5; sd t0, 0(sp)");
    let (keeps, changes) = ("ninth: ld a0, 0(sp); ret\n", "ninth: ld a0, 0(sp); sd zero, 0(sp); ret\n");
    let passes_on = format!("{}ninth: tail import\n", contract("import"));
    scratch.verify_text(&format!("{ninth}{keeps}{}", twice(""))).accepted();
    for callee in ["", changes, &passes_on] {
        scratch.verify_text(&format!("{ninth}{callee}{}", twice(""))).refused("twice", "postcondition");
        scratch.verify_text(&format!("{ninth}{callee}{}", twice(again))).accepted();
    }
    scratch.verify_text(&format!("{ninth}ninth: ld a0, 0(sp); sd zero, 8(sp); ret\n")).refused("ninth", "outside");
    let through_pointer = |between| {
        let caller = twice(between).replace("twice()", "twice(p: ptr)").replace("ensures", "requires ninth(p) ensures");
        let caller = caller.replace("sd ra, 8(sp)", "sd ra, 8(sp); sd s0, 16(sp); mv s0, a0").replace("16;", "32;");
        let caller = caller.replace("ld ra,", "ld s0, 16(sp); ld ra,").replace("call ninth", "jalr s0");
        scratch.verify_text(&format!("{}{caller}", ninth.replace("fn ninth(", "signature ninth() = fn(")))
    };
    through_pointer("").refused("twice", "postcondition");
    through_pointer(again).accepted();
}

#[test]
fn either_kind_of_callee_links_to_a_caller_for_every_type() {
    let scratch = Scratch::new();
    let seven = "int a, int b, int c, int d, int e, int f, int g";
    let head = format!("long long last({seven}, long long h, unsigned i, signed char j, unsigned long long k, int *p)");
    let contract = "fn last(a: i32, b: i32, c: i32, d: i32, e: i32, f: i32, g: i32, h: i64, i: u32, j: i8, k: u64, \
        p: ptr) -> i64 reads v: i32 at p requires h == -5 && i == 0x80000000 && k == 9 ensures result == j + v stack 128";
    let client = format!(
        "/*@ {contract} fn user(p: ptr) -> i64 reads v: i32 at p ensures result == v - 3 */ {head};
        long long user(int *p) {{ return last(1, 2, 3, 4, 5, 6, 7, -5, 0x80000000u, -3, 9, p); }}"
    );
    let sum = "return h == -5 && i == 0x80000000u && k == 9 ? (long long)j + *p : 0;";
    let touch = "static void touch(int **q) { *(int *volatile *)q = *q; }";
    for march in ["rv64im", "rv32im"] {
        let certify = |name: &str, source: &str| {
            let verified = scratch.verify(&scratch.write("code.c", source), &["--march", march]);
            let claims = verified.accepted().claims;
            scratch.write(name, verified.file.unwrap());
            claims[0].statement.contains("holds(")
        };
        assert!(certify("client.o", &client));
        for (change, owns) in [("", false), ("touch(&p);", true)] {
            let source = format!("/*@ {contract} */ {touch} {head} {{ {change} {sum} }}");
            assert_eq!(certify("provider.o", &source), owns, "{march} {change}");
            scratch.linked("-r client.o provider.o", "whole.o");
        }
    }
}

#[test]
fn nothing_rests_on_the_return_of_wfi() {
    let verify = |clauses, code| Scratch::new().verify_function(&format!("{MACHINE} {clauses}"), code, "");
    verify("", "wfi").refused("f", "may wait for ever");
    verify("", "mv t1, ra; call 1f; jr t1; 1: wfi").refused("f", "may wait for ever");
    verify("partial ensures steps <= 2", "wfi").refused("f", "cannot promise");
    verify("partial", "wfi").accepted();
    verify("requires a0 == 0", "beqz a0, 1f; wfi; 1:").accepted();
}

#[test]
fn a_floating_point_instruction_may_make_the_state_dirty() {
    let scratch = Scratch::new();
    let verify = |clauses: &str, code: &str| {
        let clauses = format!("{MACHINE} {FLOATS} {clauses} fn g() {FLOATS}");
        scratch.verify_function(&clauses, &format!("{code}; ret; g: fmv.d.x ft0, zero"), "--march rv64g")
    };
    let (reads, writes) = ("reads s: control_register(MSTATUS)", "writes s: control_register(MSTATUS)");
    for code in ["fmv.d.x ft0, zero; fmv.x.d a0, ft0", "tail g"] {
        verify(reads, code).refused("f", "sets FS to dirty");
        verify(&format!("{reads} requires s / 8192 % 4 == 3"), code).accepted();
        verify(&format!("{writes} ensures s == old(s)"), code).refused("f", "postcondition");
        verify(&format!("{writes} ensures status_mie(s) == status_mie(old(s))"), code).accepted();
    }
    let between = "fmv.x.d a0, ft0; csrr a0, mstatus; fmv.d.x ft0, zero; csrr a1, mstatus";
    verify(&format!("{writes} ensures a0 == a1"), between).refused("f", "postcondition");
    verify(writes, "1: fmv.d.x ft0, zero; srli a0, a0, 1; bnez a0, 1b").accepted();
}

#[test]
fn a_device_is_accessed_at_a_width_that_the_contract_states() {
    let scratch = Scratch::new();
    let verify = |clauses: &str, code: &str| {
        let clauses = format!("reads device(4096, 8) writes bus: device_accesses() {clauses}");
        scratch.verify_function(&clauses, &format!("li t0, 4096; {code}"), "")
    };
    let (words, mixed) =
        ("requires device_takes(4096, 8, 4)", "requires device_takes(4096, 4, 4) && device_takes(4100, 1, 1)");
    verify("", "lbu a0, 4(t0)").warned("width 1");
    verify("ensures bus is Cons", "sw a0, 4(t0)").warned("width 4");
    verify("ensures bus.head == Stored(4096, 4, 0)", "lb a0, 0(t0); sw zero, 0(t0)").warned("width 1");
    verify("ensures bus.head == Stored(4096, 4, 0)", "sw zero, 0(t0)").is_quiet();
    verify(words, "lw a0, 4(t0); sw a0, 0(t0)").is_quiet();
    verify(mixed, "lbu a0, 4(t0); sw a0, 0(t0)").is_quiet();
    verify(words, "lbu a0, 4(t0)").refused("f", "does not take it");
    verify(mixed, "sw a0, 4(t0)").refused("f", "does not take it");
    let callee = "fn g() reads device(4096, 8) writes device_accesses() requires device_takes(4096, 8, 1)";
    verify(&format!("{words} {callee}"), "tail g; g:").refused("f", "precondition of `g`");
}
