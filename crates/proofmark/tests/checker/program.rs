//! The `proofmark-check` program.

use crate::support::{HEXDIGIT, Scratch, check, contents};

#[test]
fn it_prints_the_claims_and_holds_them_to_a_digest() {
    let scratch = Scratch::new("program");
    let mut file = scratch.certify(HEXDIGIT, "rv64im");
    let digest = check(&file).unwrap().digest;
    let (status, plain, errors) = scratch.checker("certified.o");
    assert_eq!((status, &errors[..]), (0, ""));
    assert!(plain.contains("proved hexdigit") && plain.ends_with(&format!("\ndigest {digest}\n")), "{plain}");
    let (_, with_theory, _) = scratch.checker("--theory certified.o");
    assert!(with_theory.ends_with(&plain) && with_theory.contains("trusted step:") && !plain.contains("trusted step:"));
    assert_eq!(scratch.checker(&format!("certified.o --expect {}", digest.to_uppercase())), (0, plain, String::new()));

    let code = contents(&file, ".text").start;
    file[code] ^= 0x80;
    scratch.write("changed.o", file);
    for (arguments, cause) in [
        (format!("certified.o --expect {}", &digest[1..]), digest.as_str()),
        (format!("certified.o --expect {}", "0".repeat(64)), "other claims"),
        (format!("changed.o --expect {digest}"), "other bytes"),
        (format!("certified.o --expect 0 --expect {digest}"), "other claims"),
        ("certified.o --policy sandbox".into(), "this is an object"),
    ] {
        let (status, out, errors) = scratch.checker(&arguments);
        assert!(status == 1 && out.is_empty() && errors.contains(cause), "{arguments}: {status} {errors}");
    }
}
