//! The built-in preprocessor gives what gcc's does, or refuses.

use std::path::Path;

use fastrand::Rng;
use proofmark_object::{Options, assemble};

use crate::Scratch;
use crate::binaries::GCC;

/// Two ways to turn tokens into data: by the preprocessor's own `#`, and by the assembler, which shows their spaces.
const PRELUDE: &str = "#define TEXT(...) #__VA_ARGS__\n#define SHOW(...) .ascii TEXT(__VA_ARGS__)\n\
    .macro show tokens:vararg\n.ascii \"\\tokens\"\n.endm\n";

/// The bytes that a source assembles to, if it does.
fn bytes(name: &str, source: &[u8], march: &str) -> Result<Vec<u8>, String> {
    let options = Options { isa: march.parse().unwrap(), ..Options::default() };
    let object = assemble(Path::new(name), source, &options).map_err(|rejection| rejection.to_string())?.object;
    Ok(object.sections.iter().flat_map(|section| section.bytes().to_vec()).collect())
}

impl Scratch {
    fn gcc_output(&self, source: &str, (march, mabi): (&str, &str), flag: &str) -> Option<Vec<u8>> {
        self.write("code.S", source);
        let output = self.run(GCC, &["-E", flag, &format!("-march={march}"), &format!("-mabi={mabi}"), "code.S"]);
        output.status.success().then_some(output.stdout)
    }

    /// Whether the built-in preprocessor takes a source. It must then agree.
    #[track_caller]
    fn agrees(&self, source: &str, target: (&str, &str)) -> bool {
        let source = format!("{PRELUDE}{source}");
        let Ok(ours) = bytes("code.S", source.as_bytes(), target.0) else { return false };
        let theirs = self.gcc_output(&source, target, "-w").map(|output| bytes("code.s", &output, target.0));
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
        assert_eq!(Some(Ok(shown(&ours))), theirs.map(|theirs| theirs.map(|bytes| shown(&bytes))), "in\n{source}");
        true
    }
}

#[test]
fn each_macro_that_gcc_defines_for_some_target_is_the_same_or_refused() {
    let scratch = Scratch::new();
    let targets = [
        ("rv64im", "lp64"),
        ("rv32i", "ilp32"),
        ("rv32imafc", "ilp32f"),
        ("rv64gc_zba_zbb_zbc_zbs", "lp64d"),
        ("rv64i_zicond_zmmul_zihintpause", "lp64"),
    ];
    let listed = targets.map(|target| String::from_utf8(scratch.gcc_output("", target, "-dM").unwrap()).unwrap());
    let names: std::collections::BTreeSet<&str> =
        listed.iter().flat_map(|text| text.lines()).filter_map(|line| line.split([' ', '(']).nth(1)).collect();
    for target in targets {
        let uses = |name| [format!("#ifdef {name}\n.byte 1\n#endif\n"), format!("SHOW(<{name}(1)>)\n")];
        // A guard's name is taken for the user's own, so it must be none of gcc's.
        let guard = |name| format!("#ifndef {name}\n#define {name}\n.byte 2\n#undef {name}\n#endif\n");
        let is_taken = |text: &String| bytes("code.S", format!("{PRELUDE}{text}").as_bytes(), target.0).is_ok();
        let taken: Vec<String> = names.iter().flat_map(uses).chain(names.iter().map(guard)).filter(is_taken).collect();
        assert!(taken.len() > 200 && scratch.agrees(&taken.concat(), target), "{}", taken.len());
    }
}

fn pick<'a>(rng: &mut Rng, list: &'a str) -> &'a str {
    rng.choice(list.split(' ').collect::<Vec<_>>()).unwrap()
}

/// Tokens with or without spaces between them. `more` has those that may stand here too.
fn soup(rng: &mut Rng, more: &str, depth: usize) -> String {
    let mut text = String::new();
    for _ in 0..rng.usize(..5) {
        text += ["", " ", " ", " ", "  ", "/**/"][rng.usize(..6)];
        text += &match rng.u8(..10) {
            0..3 if depth > 0 => {
                let arguments: Vec<String> = (0..rng.usize(1..3)).map(|_| soup(rng, more, depth - 1)).collect();
                format!("{}({})", pick(rng, "F G V W F G V W A  x"), arguments.join(","))
            }
            0..6 => pick(rng, more).into(),
            _ => pick(rng, "A B F G V a0 1 1f 0x1e .L . + - < > = & % $ 'c' \\ @").into(),
        };
    }
    text
}

fn definitions(rng: &mut Rng) -> String {
    let heads =
        [("A", ""), ("B", ""), ("F(x)", " x"), ("G(x, y)", " x y"), ("V(x, ...)", " x __VA_ARGS__"), ("W(y...)", " y")];
    let define = |(head, parameters): (&str, &str)| {
        let words = format!("B{parameters}{parameters}");
        let mut body = soup(rng, &words, 1);
        for _ in 0..rng.usize(..3) {
            let joint =
                ["{a}##{b}", " {a} ## {b} ", " {a}##{b}##{a}", " , ## {b}", " {a}", " TEXT({b})"][rng.usize(..6)];
            body += &joint.replace("{a}", pick(rng, &words)).replace("{b}", pick(rng, &format!("{words} .d 2")));
        }
        format!("#define {head} {body}\n")
    };
    heads.into_iter().map(define).collect()
}

fn expression(rng: &mut Rng, depth: usize) -> String {
    let (kind, binary) = (if depth == 0 { 0 } else { rng.u8(..8) }, "+ - * / % << >> < > <= >= == != & | ^ && ||");
    let [a, b, c] = [(); 3].map(|()| if depth == 0 { String::new() } else { expression(rng, depth - 1) });
    match kind {
        0 => pick(rng, "0 1 2 63 64 010 1u 0xffffffffffffffff 9223372036854775807L 'a' x defined(A) __SIZEOF_LONG__")
            .into(),
        1 => format!("{} {a}", pick(rng, "- ~ ! +")),
        2 => format!("({a} ? {b} : {c})"),
        3..6 => format!("({a} {} {b})", pick(rng, binary)),
        _ => format!("{a} {} {b}", pick(rng, binary)),
    }
}

#[test]
fn random_macros_and_conditions_come_out_as_they_do_from_gcc() {
    let (scratch, mut rng, target) = (Scratch::new(), Rng::with_seed(6), ("rv64im", "lp64"));
    let rounds = std::env::var("PROOFMARK_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap());
    let mut taken = 0;
    for _ in 0..rounds {
        let definitions = definitions(&mut rng);
        let use_of_macros = |_| match rng.u8(..3) {
            0 => format!("SHOW({})\n.byte 10\n", soup(&mut rng, "A B \"s\\n\" ; \n \\\n", 2)),
            1 => format!("show {}\n.byte 10\n", soup(&mut rng, "A B", 2)),
            _ => format!("#if {}\n.byte 1\n#elif 1\n.byte 0\n#endif\n", expression(&mut rng, 3)),
        };
        let is_taken =
            |text: &String| bytes("code.S", format!("{PRELUDE}{definitions}{text}").as_bytes(), target.0).is_ok();
        let uses: Vec<String> = (0..30).map(use_of_macros).filter(is_taken).collect();
        taken += if scratch.agrees(&(definitions + &uses.concat()), target) { uses.len() } else { 0 };
    }
    assert!(taken > 10 * rounds, "only {taken} were taken");
}
