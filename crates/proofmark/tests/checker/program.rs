//! The `proofmark-check` program.

use std::env::consts::EXE_SUFFIX;
use std::path::Path;

use crate::support::{HEXDIGIT, Scratch, check, contents};

/// The exit status, standard output and standard error. Testing the workspace builds the program beside `proofmark`.
fn run(scratch: &Scratch, arguments: &str) -> (i32, String, String) {
    let program = Path::new(env!("CARGO_BIN_EXE_proofmark")).with_file_name(format!("proofmark-check{EXE_SUFFIX}"));
    let output = scratch.attempt(program, arguments);
    let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, errors)
}

#[test]
fn it_prints_the_claims_and_holds_them_to_a_digest() {
    let scratch = Scratch::new("program");
    let mut file = scratch.certify(HEXDIGIT, "rv64im");
    let digest = check(&file).unwrap().digest;
    let (status, plain, errors) = run(&scratch, "certified.o");
    assert_eq!((status, &errors[..]), (0, ""));
    assert!(plain.contains("proved hexdigit") && plain.ends_with(&format!("\ndigest {digest}\n")), "{plain}");
    let (_, with_theory, _) = run(&scratch, "--theory certified.o");
    assert!(with_theory.ends_with(&plain) && with_theory.contains("trusted step:") && !plain.contains("trusted step:"));
    assert_eq!(run(&scratch, &format!("certified.o --expect {}", digest.to_uppercase())), (0, plain, String::new()));

    let code = contents(&file, ".text").start;
    file[code] ^= 0x80;
    scratch.write("changed.o", file);
    for (arguments, cause) in [
        (format!("certified.o --expect {}", &digest[1..]), digest.as_str()),
        (format!("certified.o --expect {}", "0".repeat(64)), "other claims"),
        (format!("changed.o --expect {digest}"), "other bytes"),
    ] {
        let (status, out, errors) = run(&scratch, &arguments);
        assert!(status == 1 && out.is_empty() && errors.contains(cause), "{arguments}: {status} {errors}");
    }
}
