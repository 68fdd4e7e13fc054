//! What the assembler says about the source: places, annotations, constants and encodings.

use std::path::Path;

use proofmark_object::{Assembly, Options, assemble, decode_source};

use crate::support::{Scratch, assembled};

fn annotations(assembly: &Assembly) -> Vec<(&str, usize, u64)> {
    assembly.annotations.iter().map(|note| (note.text.trim(), note.section, note.offset)).collect()
}

#[test]
fn annotations_belong_to_the_next_instruction() {
    let source = r#"/*@ first # ; // " 'a' \n */
        nop /*@ after */
    1:  /*@ two
            lines */ .p2align 4
        .pushsection .rodata; .word 1; .popsection
        /* plain */ beqz a0, far # /*@ in a comment */
        .if 0
        /*@ dropped */
        .endif
        .macro step r, n
        /*@ \r == '\n' + \n\()0 + \other */
        addi \r, \r, \n
        .endm
        step a0, 1
        .irp r, t0, t1
        step \r, 2
        .endr
        .rept 2; /*@ again */ nop; .endr
        .data; .ascii "/*@ in a string */"
        /*@ last */"#;
    let assembly = assembled(source, "rv64im");
    assert_eq!(
        annotations(&assembly),
        [
            (r#"first # ; // " 'a' \n"#, 0, 0),
            ("after", 0, 16),
            ("two\n            lines", 0, 16),
            (r"a0 == '\n' + 10 + \other", 0, 24),
            (r"t0 == '\n' + 20 + \other", 0, 28),
            (r"t1 == '\n' + 20 + \other", 0, 32),
            ("again", 0, 36),
            ("again", 0, 40),
            ("last", 1, 18),
        ]
    );
    let place = assembly.annotations[4].place;
    assert_eq!((place.line, &source[place.range()]), (11, r" \r == '\n' + \n\()0 + \other "));
}

#[test]
fn every_instruction_has_its_place() {
    let source =
        ".macro twice r\n  add \\r, \\r, \\r # sum\n.endm\nf: li a0, 0x12345\n twice a1; beqz a0, far\n.p2align 3\nret";
    let assembly = assembled(source, "rv64im");
    let origins = assembly.origins.iter().map(|(&(_, offset), origin)| {
        (offset, origin.place.line, &source[origin.place.range()], origin.call.map(|call| &source[call.range()]))
    });
    assert_eq!(
        origins.collect::<Vec<_>>(),
        [
            (0, 4, "li a0, 0x12345", None),
            (4, 4, "li a0, 0x12345", None),
            (8, 2, "add \\r, \\r, \\r", Some("twice a1")),
            (12, 5, "beqz a0, far", None),
            (16, 5, "beqz a0, far", None),
            (20, 6, ".p2align 3", None),
            (24, 7, "ret", None),
            (28, 7, "ret", None),
        ]
    );
}

#[test]
fn includes_and_definitions() {
    let scratch = Scratch::new("includes");
    let included = scratch.write("library/sizes.inc", "/*@ note */\nli a0, N\n.set M, N * XLEN");
    let options =
        Options { include_dirs: vec![scratch.0.join("library")], defines: vec![("N".into(), 3)], ..Options::default() };
    let source =
        ".set M, 1\n.include \"sizes.inc\"\nL = 2f - 1f; 1: j 2f; 2: .uleb128 3f - 1b; .skip 200; 3: .warning \"hm\"";
    let assembly = assemble(Path::new("main.s"), source.as_bytes(), &options).unwrap();
    let constants: Vec<_> = assembly.constants.iter().map(|(name, &value)| (name.as_str(), value)).collect();
    assert_eq!(constants, [("ABI_FLEN", 0), ("L", 4), ("M", 192), ("N", 3), ("XLEN", 64)]);
    assert_eq!(assembly.files[1].path, included);
    assert_eq!((assembly.origins[&(0, 0)].place.file, assembly.origins[&(0, 0)].place.line), (1, 2));
    assert_eq!(assembly.annotations[0].place.file, 1);
    assert_eq!(assembly.object.sections[0].bytes()[8..10], [0xce, 0x01]);
    assert_eq!(assembly.warnings[0].message, "hm");
}

#[test]
fn a_register_taken_for_a_symbol_is_pointed_out() {
    assert!(assembled("lw a0, a1", "rv64im").warnings[0].message.contains("write (a1)"));
    assert_eq!(assembled("lw a0, a1; .data; a1: .word 0", "rv64im").warnings, []);
}

#[test]
fn the_preprocessor_keeps_annotations_and_lines() {
    let source = "#define A \\\n a0\n#if 0\n/*@ dropped */\n#endif\n/*@ A */\nmv A, A\n";
    let assembly = assemble(Path::new("main.S"), source.as_bytes(), &Options::default()).unwrap();
    assert_eq!(annotations(&assembly), [("A", 0, 0)]);
    assert_eq!(assembly.origins[&(0, 0)].place.line, 7);
}

#[test]
fn the_way_a_file_is_saved_does_not_matter() {
    let source = "# café\nf: /*@ note\n*/\n\taddi a0, a0, 1\n\tret\n";
    let expected = assembled(source, "rv64im").object;
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{source}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(source, u16::to_le_bytes),
        utf16(source, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        source.chars().map(|c| c as u8).collect(),
        source.replace('\n', "\r\n").into_bytes(),
        source.replace('\n', "\r").into_bytes(),
        source.replace(' ', "\u{a0}").into_bytes(),
        source.replace("addi a0", "ADDI A0").into_bytes(),
        source.trim_end().into(),
        format!("{source}\x1a").into_bytes(),
    ] {
        let assembly = assemble(Path::new("test.s"), &bytes, &Options::default()).unwrap();
        assert_eq!(assembly.object, expected);
        assert_eq!(assembly.origins[&(0, 4)].place.line, 5);
        assert!(assembly.files[0].text.contains("café"));
    }
    let latin1 = assemble(Path::new("test.s"), b".data; .ascii \"\xe9\"", &Options::default()).unwrap();
    assert_eq!(latin1.object.sections[1].bytes(), [0xe9]);
}

#[test]
fn binary_data_is_not_text() {
    for bytes in [&b"\x7fELF\x02\x01\x01\0"[..], b"nop\n\0", b"\xff\xfe\0\xd8a\0", b"\xff\xfea"] {
        assert!(decode_source(bytes).unwrap_err().0.starts_with("not a text file"));
        assert!(assemble(Path::new("test.s"), bytes, &Options::default()).is_err());
    }
    assert_eq!(decode_source(b""), Ok(String::new()));
}
