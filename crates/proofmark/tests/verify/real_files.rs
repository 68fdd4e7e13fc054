//! Files as people have them give the result that clean ones do.

use crate::{Scratch, root};

const GCC: &str = "riscv64-unknown-elf-gcc -march=rv64imac -mabi=lp64 -O2";
/// The linker for bare machines makes nothing dynamic.
const LD: &str = "riscv64-linux-gnu-ld";
const STRIP: &str = "riscv64-linux-gnu-strip";

const CONTRACTS: &str = "
    fn initial(i: usize) -> usize  requires i < 3  ensures result == if i == 0 { 'z' } else if i == 1 { 'o' } else { 't' }
    fn pick(i: usize, x: u8) -> usize  ensures i == 1 ==> result == 2 * x
    fn outside(x: usize) -> usize  ensures result == wrap(x + 1)  stack 0
    fn twice(x: usize) -> usize  ensures result == wrap(x + 2)";
const TICK: &str = "
    fn tick()  writes total: usize at counter  writes n: usize at calls
      ensures n == wrap(old(n) + 1) && total == wrap(old(total) + n)";

fn project() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("code.c", std::fs::read(root().join("crates/proofmark/tests/programs/addresses.c")).unwrap());
    scratch.write("rest.c", "long outside(long x) { return x + 1; }\nvoid _start(void) { for (;;); }\n");
    scratch.write("exported.pmk", CONTRACTS);
    scratch.write("all.pmk", format!("{CONTRACTS}{TICK}"));
    scratch
}

impl Scratch {
    #[track_caller]
    fn digest_of(&self, file: &str, spec: &str) -> String {
        let verified = self.verify(&self.path(file), &["--spec", spec]);
        assert_eq!(verified.json["warnings"].as_array().unwrap().len(), 0, "{file}: {}", verified.json);
        verified.accepted().digest.to_string()
    }
}

#[test]
fn position_independent_and_stripped_files_have_the_digest_of_a_plain_object() {
    let scratch = project();
    scratch.tool(&format!("{GCC} -c code.c -o plain.o"));
    scratch.tool(&format!("{GCC} -fPIC -g -S code.c -o compiled.s"));
    scratch.tool(&format!("{GCC} -fPIC -c code.c -o pic.o"));
    scratch.tool(&format!("{LD} -shared pic.o -o library.so"));
    let clean = scratch.digest_of("plain.o", "all.pmk");
    for file in ["compiled.s", "pic.o", "library.so"] {
        assert_eq!(scratch.digest_of(file, "all.pmk"), clean, "{file}");
    }
    scratch.tool(&format!("{STRIP} library.so"));
    assert_eq!(scratch.digest_of("library.so", "exported.pmk"), scratch.digest_of("plain.o", "exported.pmk"));
}

#[test]
fn linked_programs_are_proved_and_refuted() {
    let scratch = project();
    scratch.write("wrong.pmk", TICK.replace("old(n) + 1", "old(n) + 2"));
    scratch.tool(&format!("{GCC} -fPIE -mexplicit-relocs -c code.c rest.c"));
    scratch.tool(&format!("{LD} -pie code.o rest.o -o independent"));
    // The linker takes `gp` only for data that is well within its reach.
    scratch.write("padding.s", ".section .sdata\n.zero 512\n");
    scratch.tool(&format!("{GCC} -nostdlib padding.s code.c rest.c -o relaxed"));
    assert!(scratch.tool("riscv64-unknown-elf-objdump -d relaxed").contains("(gp)"));
    for program in ["independent", "relaxed"] {
        scratch.digest_of(program, "all.pmk");
        assert_eq!(
            scratch.verify(&scratch.path(program), &["--spec", "wrong.pmk"]).result("tick")["status"],
            "refuted"
        );
    }
}

#[test]
fn a_dynamic_executable_is_verified_but_not_certified() {
    let scratch = project();
    scratch.write("tick.pmk", TICK);
    scratch.tool(&format!("{GCC} -fPIC -c rest.c"));
    scratch.tool(&format!("{GCC} -c code.c"));
    scratch.tool(&format!("{LD} -shared rest.o -o rest.so"));
    scratch.tool(&format!("{LD} code.o rest.so -e twice -o dynamic"));
    assert!(scratch.proofmark(&["verify", "dynamic", "--spec", "tick.pmk"]).status.success());
    let verified = scratch.verify(&scratch.path("dynamic"), &["--spec", "tick.pmk"]);
    assert!(verified.status == 2 && verified.messages().contains("-static"), "{}", verified.messages());
}

#[test]
fn a_file_that_cannot_serve_is_named_for_what_it_is() {
    let scratch = project();
    scratch.tool(&format!("{GCC} -nostdlib -s code.c rest.c -o stripped"));
    scratch.tool(&format!("{GCC} -flto -c code.c -o early.o"));
    scratch.write("intel.s", "f:\n  movq %rdi, %rax\n  addl $1, %eax\n  retq\n");
    scratch.write("arm.s", "f:\n  cmp x0, x1\n  csel x0, x0, x1, hi\n  ret\n");
    scratch.write("apple.o", b"\xcf\xfa\xed\xfe\x0c\0\0\x01");
    for (file, words) in [
        ("stripped", "stripped of its symbols"),
        ("early.o", "without -flto"),
        ("intel.s", "assembly for x86"),
        ("arm.s", "assembly for AArch64"),
        ("apple.o", "Mach-O"),
    ] {
        let verified = scratch.verify(&scratch.path(file), &["--spec", "all.pmk"]);
        assert_eq!(verified.json["errors"].as_array().unwrap().len(), 1, "{}", verified.messages());
        assert!(verified.status == 2 && verified.messages().contains(words), "{}", verified.messages());
    }
}

#[test]
fn the_way_that_sources_are_saved_and_named_does_not_matter() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("mes données")).unwrap();
    let spec = "// d\u{e9}j\u{e0} vu\nfn next(x: u8) -> u32\n\tensures result == x + 1";
    let assembly = "# d\u{e9}j\u{e0} vu\n.GLOBL next\nnext:\n\tADDI\ta0, a0, 1\n\tRET";
    let c = "/* d\u{e9}j\u{e0} vu */\nunsigned next(unsigned char x) {\n\treturn x + 1;\n}";
    let utf8: fn(&str) -> Vec<u8> = |text| text.into();
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n")).into();
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = |text: &str| text.chars().map(|character| character as u8).collect();
    let mut digests = Vec::new();
    for encode in [utf8, windows, utf16, latin1] {
        scratch.write("mes données/ça.pmk", encode(spec));
        for (file, text) in [("mes données/un é.s", assembly), ("mes données/un é.c", c)] {
            scratch.write(file, encode(text));
            digests.push(scratch.digest_of(file, "mes données/ça.pmk"));
        }
    }
    assert!(digests.iter().all(|digest| *digest == digests[0]));
}

#[test]
fn one_run_reports_independent_errors_with_suggestions() {
    let source = "/*@ fn frist(count: u8) -> u8 ensures result == count */
        first: ret
        /*@ fn second(count: u8) -> u8 ensures result == cuont */
        second: ret
        /*@ fn third(count: u8) -> u8 ensures reslut == 1 */
        third: ret\n";
    let verified = Scratch::new().verify_text(source);
    for name in ["first", "count", "result"] {
        assert!(verified.messages().contains(&format!("did you mean `{name}`?")), "{}", verified.messages());
    }
    let verified = Scratch::new().verify_text("/*@ fn f() -> ensures */\nf: adi a0, a0, 1\n mv a0, a9\n ret\n");
    assert_eq!(verified.json["errors"].as_array().unwrap().len(), 3, "{}", verified.messages());
    assert!(verified.messages().contains("`addi`"), "{}", verified.messages());
}
