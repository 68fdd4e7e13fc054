//! Makes random edits, and compares the verdicts that come through the cache with fresh ones.

use fastrand::Rng;

use crate::{Scratch, Verified};

/// Files and flags, in which `«a¦b»` is `a` until an edit makes it `b`. As they stand, everything is proved.
type Project = &'static [(&'static str, &'static str)];

const FLAGS: &str = "flags";

const C: Project = &[
    (FLAGS, "code.c --march «rv64im¦rv64imc» -D LIMIT=«9¦2» --cflags=«-DSTART=1¦-DSTART=4¦-O0¦-O2»"),
    (
        "numbers.h",
        "#ifndef START\n#define START 1\n#endif\n#define FIRST «1¦2»\n\
        typedef «unsigned¦signed» char byte;\n/*@ def one() -> int { «1¦2» } */\n",
    ),
    (
        "code.c",
        "#include \"numbers.h\"
        /*@ fn dead(a: u32) -> u32 */
        unsigned dead(unsigned a) {«¦\n\n¦ /* moved */»
            unsigned x = «START¦3¦FIRST¦a», y = «5¦6»;
            «¦x = 7;¦x++;¦y = x;¦{ unsigned x = 8; (void)x; }»
            /*@ assert «x¦y¦a» == «1¦one()¦5» && y < LIMIT */
            x = 2;«¦ /*@ assert x == 1 */¦ /*@ assert x == 2 */»
            return a + x;
        }
        /*@ fn hidden(a: u32) -> u32 requires a «==¦<=» 1 */
        unsigned hidden(unsigned a) {
            byte b = «200¦100»;
            { unsigned «z¦a¦b» = 4;
              /*@ assert a == 1 && b == 200 */
            «}¦» /*@ assert b > 150 */ «¦}»
            «¦a = 0;¦(void)&a;»
            return 0;
        }
        /*@ fn count(n: u8) -> u32 ensures result == «n¦0» */
        unsigned count(unsigned char n) {
            unsigned i = 0, unused = «0¦1»;
            /*@ invariant i <= n «&& unused == 0¦¦&& unused == 1» decreases n - i */
            while (i < n) { i++; «¦unused++;» }
            return i;
        }",
    ),
];

const ASSEMBLY: Project = &[
    (FLAGS, "code.S --spec spec.pmk --march «rv64im¦rv32im¦rv64imc¦rv64i» -D STEP=«1¦2» «¦--function caller»"),
    ("shared.pmk", "def double(x: int) -> int { «2¦3» * x }\nlemma twice(x: int) ensures double(x) «==¦>» x + x {}"),
    ("values.h", "#define SEVEN «7¦8»\n"),
    (
        "spec.pmk",
        "import shared
        fn next(x: «u8¦usize») -> usize «¦requires x < 9» ensures result «== x + STEP¦>= x»
        fn caller(x: u8) -> usize ensures result > x «¦stack 0¦stack 16»
        fn doubled(x: u8) -> usize ensures result == double(x)
        fn seven() -> u8 ensures result == «7¦SIZE»
        fn switch(x: «bool¦u8») -> u8 ensures result < 3
        fn detour() -> u8",
    ),
    (
        "code.S",
        "#include \"values.h\"
        .equ SIZE, «7¦6»
        «¦nop»
        next: «¦addi sp, sp, -32; addi sp, sp, 32;» addi a0, a0, «1¦2¦STEP»; ret
        doubled: /*@ «twice(x)¦assert x < 256¦assert x < SIZE» */ «add¦mul» a0, a0, a0; ret
        caller: tail «next¦doubled»
        seven: lla a0, table; lbu a0, «0¦1»(a0); ret
        switch: lla t0, cases; slli a0, a0, 2; add a0, a0, t0; lw a0, 0(a0); add a0, a0, t0; jr a0
        1: li a0, «1¦3»; ret
        2: li a0, 2; /*@ assert a0 == «2¦1» */ ret
        detour: mv t2, ra; lla ra, 3f; li a0, 4; ret
        3: /*@ assert a0 == «4¦5» */ mv ra, t2; ret
        .section .«rodata¦data»
        table: .byte SEVEN, «7¦9»
        .balign 4
        cases: .word 1b - cases, «2¦1»b - cases",
    ),
];

/// The pieces of a text: each is a list of alternatives.
fn pieces(text: &str) -> Vec<Vec<&str>> {
    text.split(['«', '»']).map(|piece| piece.split('¦').collect()).collect()
}

/// A file, a piece of it, and the alternative to take.
type Edit = (usize, usize, usize);

impl Scratch {
    /// Writes a project with some edits, and returns its flags.
    fn write_project(&self, project: Project, edits: &[Edit]) -> String {
        for (file, (name, text)) in project.iter().enumerate() {
            let chosen = |piece| edits.iter().find(|edit| (edit.0, edit.1) == (file, piece)).map_or(0, |edit| edit.2);
            self.write(name, pieces(text).iter().enumerate().map(|(at, all)| all[chosen(at)]).collect::<String>());
        }
        std::fs::read_to_string(self.path(FLAGS)).unwrap()
    }

    fn verify_with(&self, flags: &str) -> Verified {
        self.verified(&self.proofmark(
            &["verify --json -j1", flags].map(str::split_whitespace).into_iter().flatten().collect::<Vec<_>>(),
        ))
    }
}

fn verdicts(verified: &Verified) -> (i32, Vec<String>) {
    let shown = |result: &serde_json::Value| format!("{} {} {}", result["name"], result["status"], result["stack"]);
    (verified.status, verified.results().iter().map(shown).collect())
}

/// Each round makes an edit that no other has started with, and perhaps one more. All share one cache.
fn compare(project: Project, seed: u64) {
    let (scratch, mut rng, mut all) = (Scratch::new(), Rng::with_seed(seed), Vec::<Edit>::new());
    for (file, (_, text)) in project.iter().enumerate() {
        let alternatives = |(at, piece): (usize, Vec<&str>)| (1..piece.len()).map(move |other| (file, at, other));
        all.extend(pieces(text).into_iter().enumerate().flat_map(alternatives));
    }
    rng.shuffle(&mut all);
    let first = scratch.verify_with(&(scratch.write_project(project, &[]) + " --cache kept"));
    assert_eq!(first.status, 0, "{}", first.messages());
    let rounds = std::env::var("PROOFMARK_ROUNDS").map_or(all.len(), |rounds| rounds.parse().unwrap());
    let (mut recalled, mut failed) = (0, 0);
    for round in 0..rounds {
        let others = if round < all.len() { usize::from(rng.u8(..4) == 0) } else { rng.usize(1..4) };
        let edits: Vec<Edit> =
            (0..others).map(|_| all[rng.usize(..all.len())]).chain([all[round % all.len()]]).collect();
        let flags = scratch.write_project(project, &edits) + if rng.u8(..4) == 0 { " -o certified" } else { "" };
        let [cached, fresh] = ["kept", "off"].map(|cache| scratch.verify_with(&format!("{flags} --cache {cache}")));
        assert_eq!(verdicts(&cached), verdicts(&fresh), "after {edits:?}, with {flags}: {}", fresh.messages());
        recalled +=
            usize::from(cached.results().iter().any(|result| result["cached"] == true && result["kind"] == "function"));
        failed += usize::from(fresh.status == 1);
    }
    assert!(4 * recalled > rounds && 4 * failed > rounds, "{recalled} rounds used the cache, and {failed} failed");
}

#[test]
fn random_edits_of_c_get_the_verdicts_that_they_get_without_a_cache() {
    compare(C, 8);
}

#[test]
fn random_edits_of_assembly_get_the_verdicts_that_they_get_without_a_cache() {
    compare(ASSEMBLY, 8);
}

#[test]
fn an_assertion_about_a_value_that_no_code_has_is_proved_again_but_not_for_a_comment() {
    let scratch = Scratch::new();
    let source = "/*@ fn f(a: u64) -> u64 */\nunsigned long f(unsigned long a) {\n    unsigned long x = 1;\n    \
        /*@ assert x == 1 */\n    x = 2;\n    return a + x;\n}\n";
    let status = |source: &str, flags: &str| {
        scratch.write("code.c", source);
        let verified = scratch.verify_with(&format!("code.c --cache kept {flags}"));
        (verified.status, verified.worked_on().len())
    };
    assert_eq!(status(source, ""), (0, 1));
    assert_eq!(status(&format!("int other;\n// Moved.\n{}", source.replace("    ", "\n\t")), ""), (0, 0));
    assert_eq!(["", "-o certified"].map(|flags| status(&source.replace("x = 1", "x = 3"), flags)), [(1, 1); 2]);
}
