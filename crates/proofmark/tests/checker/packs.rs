//! Thin files, and the packs that they cite.

use proofmark_check::{Options, Pack, Policy, check_with};
use proofmark_library::pieces;
use proofmark_logic::{link_defining, thin};

use crate::support::{HEXDIGIT, PROOFMARK, Scratch, assert_rejected, certificate, check, with_certificate};

fn with<'a>(packs: &'a [Pack]) -> Options<'a> {
    let mut options = Options::default();
    options.packs = packs;
    options
}

#[test]
fn thin_files_prove_the_same_against_one_pack() {
    let scratch = Scratch::new("thin");
    scratch.run(PROOFMARK, "pack -o library.pack");
    let pack = scratch.read("library.pack");
    let packs = [Pack::load(&pack).unwrap()];
    let whole = scratch.certify(HEXDIGIT, "rv64im");
    scratch.run(PROOFMARK, "verify source.s --thin -o thin.o");
    let file = scratch.read("thin.o");
    let (fat, lean) = (check(&whole).unwrap(), check_with(&file, &with(&packs)).unwrap());
    assert!(file.len() * 10 < whole.len() && lean.work * 5 < fat.work, "{} bytes, {} units", file.len(), lean.work);
    assert_eq!((&lean.digest, &lean.theory_digest), (&fat.digest, &fat.theory_digest));
    assert_eq!(check_with(&whole, &with(&packs)).unwrap().digest, fat.digest);
    assert_rejected(check(&file), packs[0].digest());

    // One file's definitions do not stay in the pack for the next.
    for body in ["1", "2"] {
        let source =
            format!("/*@ const K: int = {body} fn f() -> u8 ensures result == K */\n.globl f; f: li a0, {body}; ret\n");
        let whole = scratch.certify(&source, "rv64im");
        let file = with_certificate(&whole, &thin(certificate(&whole), &pack).unwrap());
        assert_eq!(check_with(&file, &with(&packs)).unwrap().definitions, check(&whole).unwrap().definitions);
    }

    scratch.write("other.o", with_certificate(&scratch.read("certified.o"), certificate(&file)));
    let (status, out, errors) = scratch.checker("--pack library.pack thin.o other.o certified.o");
    assert!(status == 1 && errors.contains("other.o is rejected") && errors.lines().count() == 1, "{errors}");
    assert!(
        out.starts_with("accepted thin.o\n") && out.contains("\naccepted certified.o\n") && !out.contains("other.o")
    );
}

#[test]
fn a_pack_is_checked_and_known_by_its_digest() {
    let scratch = Scratch::new("other-pack");
    let whole = scratch.certify(HEXDIGIT, "rv64im");
    let pack = link_defining(&pieces(), &[], &proofmark_check::machines::RV64.roots()).unwrap();
    let file = with_certificate(&whole, &thin(certificate(&whole), &pack).unwrap());
    // A further step that nothing uses.
    let packs = [[&pack[..], &[0, 0]].concat(), pack.clone()].map(|bytes| Pack::load(&bytes).unwrap());
    assert_rejected(check_with(&file, &with(&packs[..1])), packs[1].digest());
    assert!(check_with(&file, &with(&packs)).is_ok());
    assert_rejected(Pack::load(&[&pack[..], &[127]].concat()).map(drop), "no such rule");
    assert_rejected(Pack::load(&link_defining(&pieces(), &[], &["meets"]).unwrap()).map(drop), "lacks the trusted");
    assert_rejected(Pack::load(certificate(&file)).map(drop), "needs the pack");

    // The linker takes the pack of another library too.
    scratch.write("thin.o", file);
    scratch.write("small.pack", pack);
    let refusal = scratch.attempt(PROOFMARK, "link -r thin.o -o linked.o");
    assert!(!refusal.status.success() && String::from_utf8(refusal.stderr).unwrap().contains(packs[1].digest()));
    scratch.run(PROOFMARK, "link -r thin.o --pack small.pack -o linked.o");
    assert_eq!(check(&scratch.read("linked.o")).unwrap().digest, check(&whole).unwrap().digest);
}

#[test]
fn thin_objects_link_and_thin_programs_run() {
    let scratch = Scratch::new("thin-program");
    let hello = std::path::absolute("../../examples/programs/hello.s").unwrap();
    scratch.run(PROOFMARK, &format!("verify {} --thin -o hello.o", hello.display()));
    scratch.run(PROOFMARK, "link hello.o -o whole");
    assert_eq!(check(&scratch.read("whole")).unwrap().require(Policy::Sandbox), Ok(()));
    scratch.run(PROOFMARK, "link hello.o --thin -o thin");
    assert_rejected(check(&scratch.read("thin")), "needs the pack");
    assert_eq!(scratch.run_checked("thin", b"").stdout, b"Hello, world\n");
}
