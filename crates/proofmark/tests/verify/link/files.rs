//! Which inputs link, and what becomes of their symbols.

use super::{ADD_TWO, INCREMENT, labels};
use crate::Scratch;

const START: &str = "/*@ import linux
    fn add_two(x: u8) -> u64 requires x < 50 ensures result == x + 2 stack 0
    fn _start() writes trace: system_calls() exits status == 42 noreturn */
    .globl _start
    _start: li a0, 40; call add_two; li a7, 93; ecall\n";

fn three_objects() -> Scratch {
    let scratch = Scratch::new();
    [("start", START), ("client", ADD_TWO), ("provider", INCREMENT)]
        .iter()
        .for_each(|(name, source)| scratch.object(name, source, &[]));
    scratch
}

#[test]
fn objects_link_at_once_in_stages_or_from_an_archive() {
    let scratch = three_objects();
    let digest = scratch.linked("start.o client.o provider.o", "program").digest;
    assert_eq!(scratch.status_under_qemu(64, "program"), 42);
    let first = std::fs::read(scratch.path("program")).unwrap();
    scratch.linked("start.o client.o provider.o", "program");
    assert!(first == std::fs::read(scratch.path("program")).unwrap());

    let expected = "proved   _start\nproved   add_two\nassumed  increment\n";
    assert_eq!(scratch.link("-r start.o client.o", "open.o"), (0, expected.into()));
    assert!(scratch.checked("open.o").claims[0].statement.contains("\"increment\""));
    assert_eq!(scratch.linked("provider.o open.o", "staged").digest, digest);

    // A member that nothing needs is left alone, certified or not.
    scratch.write("unused.s", ".globl unused\nunused: ret\n");
    scratch.tool("riscv64-unknown-elf-as -march=rv64im unused.s -o unused.o");
    scratch.tool("riscv64-unknown-elf-ar rcs all.a provider.o unused.o client.o start.o");
    assert_eq!(scratch.linked("all.a", "archived").digest, digest);
    assert_eq!(scratch.status_under_qemu(64, "archived"), 42);

    // The library's proofs are stored once.
    let size = |file: &str| scratch.path(file).metadata().unwrap().len();
    scratch.linked("-r start.o client.o provider.o", "all.o");
    assert!(size("all.o") < size("start.o") + size("client.o"), "{} {}", size("all.o"), size("start.o"));
}

#[test]
fn unfit_inputs_are_refused_by_name() {
    let scratch = three_objects();
    scratch.object("narrow", &INCREMENT.replace("u64", "usize"), &["--march", "rv32im"]);
    scratch.object(
        "silent",
        &format!("{}\n.globl increment\nincrement: ret\n", INCREMENT.replace("increment", "other")),
        &[],
    );
    scratch.object(
        "odd",
        &format!("{}\n.byte 0, 0\n.globl increment\nincrement:\n", INCREMENT.replace("increment", "other")),
        &[],
    );
    scratch.object("hard", INCREMENT, &["--march", "rv64imafd", "--mabi", "lp64d"]);
    scratch.write("plain.s", INCREMENT);
    scratch.tool("riscv64-unknown-elf-as -march=rv64im plain.s -o plain.o");
    scratch.linked("start.o client.o provider.o", "program");
    let provider = std::fs::read(scratch.path("provider.o")).unwrap();
    let find = |bytes: &[u8]| provider.windows(bytes.len()).position(|window| window == bytes).unwrap();
    let changed = |at: usize, byte: u8| [&provider[..at], &[byte], &provider[at + 1..]].concat();
    scratch.write("patched.o", changed(find(&[0x13, 0x05, 0x15, 0x00]) + 2, 0x25));
    scratch.write("damaged.o", changed(find(b"proofmark\0\x02") + 14, 0x7f));
    scratch.write("model.o", changed(find(b"callee_saved"), b'k'));
    scratch.write("short.o", &provider[..provider.len() / 2]);
    for (arguments, status, words) in [
        ("start.o client.o", 2, "no input defines `increment`, which is imported by `client.o`"),
        ("client.o provider.o", 2, "no input defines the entry function `_start`"),
        ("-e add_two client.o provider.o", 1, "`add_two` is the entry point, but its contract lacks `noreturn`"),
        ("-e increment silent.o", 1, "`increment` is the entry point, but has no proved contract"),
        ("-r -e _start start.o", 2, "cannot be used with"),
        ("-r provider.o silent.o", 2, "`increment` is defined twice: in `provider.o` and in `silent.o`"),
        ("-r client.o program", 2, "`program` is an executable"),
        ("-r client.o narrow.o", 2, "`client.o` is for RV64, but `narrow.o` is for RV32"),
        ("-r client.o hard.o", 2, "`client.o` uses the ABI lp64, but `hard.o` uses lp64d"),
        ("-r client.o plain.o", 2, "`plain.o` is not certified"),
        ("-r client.o plain.s", 2, "cannot use `plain.s`: not an ELF file"),
        ("-r client.o short.o", 2, "cannot use `short.o`: malformed"),
        ("-r client.o absent.o", 2, "cannot read absent.o"),
        ("-r client.o silent.o", 1, "`client.o` assumes a contract of `increment`, but `silent.o` proves none"),
        ("-r client.o odd.o", 1, "`client.o` calls `increment`, but in `odd.o` no instruction may start there"),
        ("-r client.o patched.o", 1, "`patched.o` is rejected: the claim `increment` is about other bytes"),
        ("-r client.o damaged.o", 1, "`damaged.o` is rejected: the certificate uses an unknown rule"),
        ("-r client.o model.o", 1, "`model.o` is rejected: it was certified for another machine model"),
    ] {
        scratch.not_linked(arguments, status, words);
    }
    assert_eq!(scratch.link("-r client.o silent.o", "provider.o").0, 1);
    assert!(std::fs::read(scratch.path("provider.o")).unwrap() == provider, "a refusal changes no file");
}

#[test]
fn a_weak_definition_gives_way_or_is_fixed() {
    let scratch = three_objects();
    scratch.object("weak", &INCREMENT.replace(".globl", ".weak"), &[]);
    scratch.object("wrong", &INCREMENT.replace(".globl", ".weak").replace('1', "2"), &[]);
    assert_eq!(
        labels(&scratch.linked("-r client.o wrong.o provider.o", "both.o")),
        ["add_two", "increment", "`increment.2`"]
    );
    scratch.not_linked("-r client.o wrong.o weak.o", 1, "`increment` of `wrong.o` promises less");
    scratch.linked("-r client.o weak.o wrong.o", "both.o");
    assert!(scratch.tool("riscv64-unknown-elf-nm both.o").contains("T increment"));
    scratch.linked("start.o client.o weak.o wrong.o", "program");
    assert_eq!(scratch.status_under_qemu(64, "program"), 42);
}
