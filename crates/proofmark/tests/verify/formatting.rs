//! `proofmark fmt`, as far as it is about files. Its style is tested in the editor's crate.

use crate::Scratch;

const UNTIDY: &str = "const  a:int=1 // é\r\n";
const TIDY: &str = "const a: int = 1 // é\r\n";

#[test]
fn check_changes_nothing_and_errors_spare_their_file() {
    let scratch = Scratch::new();
    let files = [("tidy.pmk", TIDY), ("untidy.pmk", UNTIDY), ("broken.pmk", "const  a"), ("code.s", "ret")];
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    let read = |name| std::fs::read_to_string(scratch.path(name)).unwrap();

    let checked = scratch.proofmark(&["fmt", "--check", "tidy.pmk", "untidy.pmk"]);
    assert_eq!(
        (checked.status.code(), &checked.stdout[..], read("untidy.pmk")),
        (Some(1), &b"untidy.pmk\n"[..], UNTIDY.into())
    );

    let refused = scratch.proofmark(&["fmt", "broken.pmk", "code.s", "missing.pmk", "untidy.pmk"]);
    let messages = String::from_utf8(refused.stderr).unwrap();
    assert!(
        ["broken.pmk:1:9", "code.s: it is not a .pmk file", "missing.pmk"].iter().all(|part| messages.contains(part)),
        "{messages}"
    );
    assert_eq!(
        (refused.status.code(), read("broken.pmk"), read("untidy.pmk")),
        (Some(2), "const  a".into(), TIDY.into())
    );
    assert!(scratch.proofmark(&["fmt", "--check", "tidy.pmk", "untidy.pmk"]).status.success());
}

#[test]
fn a_file_keeps_its_encoding() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    let scratch = Scratch::new();
    for encode in encodings {
        let path = scratch.write("a.pmk", encode(UNTIDY));
        assert!(scratch.proofmark(&["fmt", "a.pmk"]).status.success());
        assert_eq!(std::fs::read(path).unwrap(), encode(TIDY));
    }
}

#[cfg(unix)]
#[test]
fn a_file_keeps_its_links_and_permissions() {
    let scratch = Scratch::new();
    let path = scratch.write("a.pmk", UNTIDY);
    scratch.tool("ln -s a.pmk link.pmk");
    scratch.tool("chmod 440 a.pmk");
    assert_eq!(scratch.proofmark(&["fmt", "link.pmk"]).status.code(), Some(2));
    scratch.tool("chmod 640 a.pmk");
    assert!(scratch.proofmark(&["fmt", "link.pmk"]).status.success());
    assert_eq!((std::fs::read_to_string(path).unwrap(), scratch.tool("stat -c %a a.pmk")), (TIDY.into(), "640".into()));
    assert_eq!(scratch.tool("ls -A"), "a.pmk\nlink.pmk");
}
