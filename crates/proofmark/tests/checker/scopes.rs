//! A large file has its functions' proofs in scopes.

use fastrand::Rng;
use proofmark_check::certificate::Parts;
use proofmark_check::{Options, check_with};

use crate::support::{PROOFMARK, Scratch, assert_rejected, certificate, check};

/// Functions that all differ, each of which ends in the one before.
fn source(count: usize) -> String {
    let mut rng = Rng::with_seed(3);
    let mut function = |index: usize| {
        let mut update = |_| {
            let (register, at, step) = (rng.u8(..7), 8 * rng.u8(..15), rng.u16(..2048));
            format!("ld t{register}, {at}(a0); addi t{register}, t{register}, {step}; sd t{register}, {at}(a0)\n")
        };
        let (body, end) = (
            (0..40).map(&mut update).collect::<String>(),
            index.checked_sub(1).map_or("ret".into(), |last| format!("tail f{last}")),
        );
        format!(
            "/*@ fn f{index}(p: ptr) writes a: u64[16] at p ensures a[15] == old(a)[15] */\n.globl f{index}\nf{index}: {body}{end}\n"
        )
    };
    (0..count).map(&mut function).collect()
}

#[test]
fn scopes_give_one_result_on_any_number_of_threads_and_link() {
    let scratch = Scratch::new("scopes");
    let mut file = scratch.certify(&source(16), "rv64im");
    let scopes = Parts::of(certificate(&file)).unwrap().scopes;
    assert!(scopes.len() > 1, "{}", scopes.len());
    let inside = scopes[1].as_ptr().addr() - file.as_ptr().addr();
    let (alone, mut options) = (check(&file).unwrap(), Options::default());
    options.threads = 3;
    assert_eq!(format!("{:?}", check_with(&file, &options).unwrap()), format!("{alone:?}"));
    options.work = alone.work - 1;
    assert_rejected(check_with(&file, &options), "more work than the limit");

    scratch.run(PROOFMARK, "link -r certified.o -o linked.o");
    assert_eq!(check(&scratch.read("linked.o")).unwrap().claims.len(), 16);
    file[inside] = 127;
    assert_rejected(check(&file), "no such rule");
}
