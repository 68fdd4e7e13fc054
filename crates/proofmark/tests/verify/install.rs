//! What an installed program has without the checkout. `scripts/try-install` makes real installations.

use std::collections::BTreeSet;

use crate::{Scratch, root};

const CLIENT: &str = r#"
#include "malloc.h"
/*@ fn release() writes heap() */
void release(void) { free(0); }
"#;

#[test]
fn the_runtime_is_found_last_and_without_a_flag() {
    let scratch = Scratch::new();
    let source = ".include \"gc/../word.inc\"\n/*@ import allocator\n import graphs
        fn size() -> u8 ensures result == 8 */\n size: li a0, WORD\n ret";
    scratch.verify_text(source).accepted();
    scratch.write("word.inc", ".equ WORD, 9");
    scratch.verify_text(&source.replace("gc/../", "")).refused("size", "postcondition");
}

#[test]
fn a_c_file_links_to_the_runtime_that_one_command_writes() {
    let scratch = Scratch::new();
    scratch.verify(&scratch.write("client.c", CLIENT), &["--march", "rv32imac"]).accepted();
    let output = scratch.proofmark(&["runtime", "pool", "-o", "rt", "--march", "rv32imac", "--mabi", "ilp32"]);
    assert!(output.status.success() && output.stdout.ends_with(b"wrote    rt/pool.o\n"), "{output:?}");
    assert_eq!(scratch.tool("cat rt/gc/gc.h"), scratch.tool(&format!("cat {}/runtime/gc/gc.h", root().display())));
    let linked =
        String::from_utf8(scratch.proofmark(&["link", "-r", "certified", "rt/pool.o", "-o", "all.o"]).stdout).unwrap();
    assert!(linked.contains("proved   release") && !linked.contains("assumed"), "{linked}");

    for word in ["trap/softmul", "unknown", "--mabi=ilp32"] {
        assert_eq!(scratch.proofmark(&["runtime", word, "-o", "rt"]).status.code(), Some(2), "{word}");
    }
}

#[test]
fn the_packages_hold_the_library_the_runtime_and_the_licences() {
    let scratch = Scratch::new();
    for (package, folder, inside) in [("proofmark", "runtime", "runtime"), ("proofmark-library", "library", "theories")]
    {
        let mut cargo = std::process::Command::new(env!("CARGO"));
        let listed = cargo.args(["package", "--list", "--allow-dirty", "--offline", "-p", package]).current_dir(root());
        let listed = String::from_utf8(listed.output().unwrap().stdout).unwrap();
        let sources = scratch.run("find", &[root().join(folder).to_str().unwrap(), "-type", "f", "-printf", "%P\n"]);
        let sources = String::from_utf8(sources.stdout).unwrap();
        let script = if package == "proofmark" { "build/trials.pmk" } else { "build.rs" };
        let others = [script, "LICENSE-MIT", "LICENSE-APACHE"].map(String::from);
        let wanted: BTreeSet<String> = sources.lines().map(|name| format!("{inside}/{name}")).chain(others).collect();
        let missing: Vec<_> = wanted.iter().filter(|name| !listed.lines().any(|line| line == *name)).collect();
        assert!(wanted.len() > 20 && missing.is_empty(), "{package} lacks {missing:?}");
    }
}

#[test]
fn bash_completes_commands_and_flags() {
    let scratch = Scratch::new();
    scratch.write("completions", scratch.proofmark(&["completions", "bash"]).stdout);
    let script =
        "source completions; COMP_WORDS=(proofmark verify --sh); COMP_CWORD=2; _proofmark proofmark --sh verify
        echo ${COMPREPLY[@]}";
    assert_eq!(scratch.run("bash", &["-c", script]).stdout, b"--shard\n");
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let scratch = Scratch::new();
    let help = |words: &[&str]| String::from_utf8(scratch.proofmark(&[words, &["--help"]].concat()).stdout).unwrap();
    let whole = help(&[]);
    let commands = whole.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    for command in commands.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help") {
        assert!(help(&[command]).contains("\nExample"), "{command}");
    }
}
