//! The program's arguments and exit statuses.

use std::process::Command;

#[test]
fn misuse_and_unusable_files_exit_with_2() {
    for (arguments, status, text) in [
        ("--help", 0, "usage:"),
        ("--version", 0, env!("CARGO_PKG_VERSION")),
        ("", 2, "give a file"),
        ("a b", 2, "cannot read b"),
        ("a --pack", 2, "needs a file"),
        ("a --pack absent", 2, "cannot read absent"),
        ("a --pack Cargo.toml", 1, "Cargo.toml is rejected"),
        ("a -j 0", 2, "a number of threads"),
        ("a --expect", 2, "needs a digest"),
        ("--policy sandbox -h", 2, "unknown option -h"),
        ("-V --expect 0", 2, "unknown option -V"),
        ("a --quick", 2, "unknown option --quick"),
        ("a --policy", 2, "the only policy"),
        ("a --policy lax", 2, "the only policy"),
        ("a\x1b[2K", 2, r"cannot read a\u{1b}[2K"),
        ("-\x1b", 2, r"unknown option -\u{1b}"),
        ("absent", 2, "cannot read absent"),
        ("src", 2, "cannot read src"),
        ("Cargo.toml", 2, "not an ELF file"),
    ] {
        let output =
            Command::new(env!("CARGO_BIN_EXE_proofmark-check")).args(arguments.split_whitespace()).output().unwrap();
        let (said, silent) = if status == 0 { (output.stdout, output.stderr) } else { (output.stderr, output.stdout) };
        assert_eq!(output.status.code(), Some(status), "{arguments}");
        assert!(String::from_utf8(said).unwrap().contains(text) && silent.is_empty(), "{arguments}");
    }
}
