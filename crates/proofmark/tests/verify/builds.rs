//! Dependency files, and the fragments for Make and CMake, with the real tools.

use std::time::{Duration, SystemTime};

use crate::{Scratch, root};

const PROOFMARK: &str = env!("CARGO_BIN_EXE_proofmark");

/// A project whose object depends on a header, a module and some data, with names that need escapes.
fn project() -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("my parts")).unwrap();
    scratch.write("my parts/value #1.inc", ".equ VALUE, 1");
    scratch.write("my parts/data$.bin", "data");
    scratch.write("limits.pmk", "const LIMIT: int = 2");
    scratch.write("unused.pmk", "");
    scratch.write(
        "code.s",
        ".include \"value #1.inc\"\n .include \"word.inc\"\n/*@ import limits\n fn f() -> u8 ensures result < LIMIT */
        .globl f\n f: li a0, VALUE\n ret\n .data\n .incbin \"data$.bin\"",
    );
    scratch
}

/// Builds, and requires that just the changes to what was read are proved again.
fn rebuilds_when_needed(scratch: &Scratch, build: &str, object: &str) {
    let run = || {
        let output = scratch.run("sh", &["-c", build]);
        (output.status.success(), String::from_utf8_lossy(&output.stdout).contains("  f (2 instructions"))
    };
    let date = |name: &str, time| std::fs::File::open(scratch.path(name)).unwrap().set_modified(time).unwrap();
    assert_eq!(run(), (true, true), "{:?}", scratch.run("sh", &["-c", build]));
    proofmark_check::check(&std::fs::read(scratch.path(object)).unwrap()).unwrap();
    for (name, is_read) in [("unused.pmk", false), ("my parts/value #1.inc", true), ("my parts/data$.bin", true)] {
        date(name, SystemTime::now() + Duration::from_secs(5));
        assert_eq!(run(), (true, is_read), "{name}");
        date(name, SystemTime::now() - Duration::from_secs(60));
    }
    scratch.write("limits.pmk", "const LIMIT: int = 1");
    date("limits.pmk", SystemTime::now() + Duration::from_secs(5));
    assert_eq!(run(), (false, true));
}

#[test]
fn make_proves_again_what_has_changed() {
    let scratch = project();
    let fragment = root().join("integration/proofmark.mk");
    scratch.write(
        "Makefile",
        format!("PROOFMARK_FLAGS = -I 'my parts'\nall: code.proved.o\ninclude {}", fragment.display()),
    );
    let build = format!("make PROOFMARK={PROOFMARK}");
    rebuilds_when_needed(&scratch, &build, "code.proved.o");

    std::fs::remove_file(scratch.path("limits.pmk")).unwrap();
    scratch.write("code.s", "/*@ fn f() */ f: ret");
    scratch.tool(&build);
}

#[test]
fn cmake_proves_again_what_has_changed() {
    let scratch = project();
    let lists = format!(
        "cmake_minimum_required(VERSION 3.20)\nproject(example NONE)\ninclude({})
        proofmark_verify(code.o code.s FLAGS -I \"${{CMAKE_CURRENT_SOURCE_DIR}}/my parts\")
        proofmark_link(all.o ${{CMAKE_CURRENT_BINARY_DIR}}/code.o FLAGS -r)
        add_custom_target(proofs ALL DEPENDS all.o)",
        root().join("integration/Proofmark.cmake").display()
    );
    scratch.write("CMakeLists.txt", lists);
    scratch.tool(&format!("cmake -S . -B build -DPROOFMARK={PROOFMARK}"));
    rebuilds_when_needed(&scratch, "cmake --build build", "build/all.o");
}

#[test]
fn a_rule_names_the_headers_of_c_and_replaces_no_source() {
    let scratch = Scratch::new();
    scratch.write("f.h", "/*@ fn f() */ void f(void);");
    scratch.write("f.c", "#include <stddef.h>\n#include \"f.h\"\nvoid f(void) {}");
    assert!(scratch.proofmark(&["verify", "f.c", "-o", "f.o", "--depfile", "f.d"]).status.success());
    assert_eq!(std::fs::read_to_string(scratch.path("f.d")).unwrap(), "f.o: \\\n  f.c \\\n  f.h\nf.c:\nf.h:\n");
    assert_eq!(scratch.proofmark(&["verify", "f.c", "-o", "g.o", "--depfile", "f.h"]).status.code(), Some(2));
    assert!(!scratch.path("g.o").exists());
}
