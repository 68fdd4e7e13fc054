//! Certificates on both sides of each limit, given to the program under a cap on memory and on processor time.

use proofmark_check::rule::Rule;
use proofmark_kernel::{MAX_DEPTH, MAX_INTEGER_BITS};

use crate::steps::{FORMAT_1, Steps};
use crate::support::{OFFSET, SIZE, Scratch, header, set};

/// What the program says of a certificate whose every step succeeds, since these define no theory.
const REPLAYED: &str = "lacks the trusted";

/// Runs the program with 3 GiB of addresses, its stack included, and a minute. Past either, it has no exit status of 1.
#[track_caller]
fn assert_capped(scratch: &Scratch, steps: &Steps, cause: &str) {
    let (file, certificate) = (scratch.assemble(".section .proofmark"), [FORMAT_1, &steps.bytes].concat());
    let section = header(&file, ".proofmark");
    let file = set(&set(&file, section, OFFSET, file.len() as u64), section, SIZE, certificate.len() as u64);
    scratch.write("file", [file, certificate].concat());
    let program = env!("CARGO_BIN_EXE_proofmark-check");
    scratch.write("capped", format!("ulimit -v {} && ulimit -t 60 && exec '{program}' file", 3 << 20));
    let output = scratch.attempt("sh", "capped");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && errors.contains(cause), "not `{cause}`: {}: {errors}", output.status);
}

#[test]
fn nesting() {
    let scratch = Scratch::new("nesting");
    for (depth, cause) in [(MAX_DEPTH, REPLAYED), (MAX_DEPTH + 1, "deeper than the limit")] {
        let mut steps = Steps::default();
        let [plus, x] = steps.operator_and_x("add_zero");
        (2..depth).fold(x, |sum, _| steps.call(plus, &[x, sum]));
        assert_capped(&scratch, &steps, cause);

        let mut steps = Steps::default();
        let name = steps.text("T");
        let any = steps.step(Rule::TypeVariable, &[name]);
        (1..depth).fold(any, |result, _| steps.step(Rule::FunctionType, &[any, result]));
        assert_capped(&scratch, &steps, cause);
    }
}

#[test]
fn endless_evaluation() {
    let mut steps = Steps::default();
    let law = steps.axiom("add_commutes");
    let (equations, statement) = (steps.step(Rule::Equations, &[law]), steps.step(Rule::Conclusion, &[law]));
    steps.step(Rule::Evaluate, &[equations, statement]);
    assert_capped(&Scratch::new("endless"), &steps, "deeper than the limit");
}

#[test]
fn width_by_squaring() {
    let scratch = Scratch::new("squares");
    for (count, cause) in [(MAX_INTEGER_BITS.ilog2() - 1, REPLAYED), (MAX_INTEGER_BITS.ilog2(), "wider than the limit")]
    {
        let mut steps = Steps::default();
        let ([times, _], two) = (steps.operator_and_x("multiply_one"), steps.literal(Rule::Integer, &[2]));
        let power = (0..count).fold(two, |root, _| steps.call(times, &[root, root]));
        let none = steps.step(Rule::Equations, &[]);
        steps.step(Rule::Evaluate, &[none, power]);
        assert_capped(&scratch, &steps, cause);
    }
}

#[test]
fn work() {
    let scratch = Scratch::new("work-done");
    for (count, cause) in [(20, REPLAYED), (64, "more work than the limit")] {
        let mut steps = Steps::default();
        let [times, x] = steps.operator_and_x("multiply_one");
        let power = (0..count).fold(x, |root, _| steps.call(times, &[root, root]));
        steps.step(Rule::Ring, &[power, power]);
        assert_capped(&scratch, &steps, cause);
    }
}

/// Each of these steps takes a few bytes, and makes a long term anew.
#[test]
fn work_that_is_kept() {
    let scratch = Scratch::new("work-kept");
    for (count, cause) in [(10_u16, REPLAYED), (1000, "more work than the limit")] {
        let mut steps = Steps::default();
        let [plus, x] = steps.operator_and_x("add_zero");
        let sum = steps.call(plus, &[x, x]);
        let same = (0..14).fold(steps.step(Rule::Reflexivity, &[sum]), |same, _| {
            let statement = steps.step(Rule::Conclusion, &[same]);
            let sum = steps.step(Rule::Argument, &[statement]);
            steps.step(Rule::Instantiate, &[same, x, sum])
        });
        for number in 0..count {
            let value = steps.literal(Rule::Integer, &number.to_le_bytes());
            steps.step(Rule::Instantiate, &[same, x, value]);
        }
        assert_capped(&scratch, &steps, cause);
    }
}

/// Each premise has many hypotheses that the largest lacks, and one step names it again and again.
#[test]
fn unions_of_hypotheses() {
    let mut steps = Steps::default();
    let [less, _] = steps.operator_and_x("less");
    let sets = [0, 1].map(|side| {
        let assumed: Vec<usize> = (0..20_000_u16)
            .map(|number| {
                let number = steps.literal(Rule::Integer, &(2 * number + side).to_le_bytes());
                let fact = steps.call(less, &[number, number]);
                steps.step(Rule::Assume, &[fact])
            })
            .collect();
        let goal = steps.step(Rule::Conclusion, &[assumed[0]]);
        [goal, steps.step(Rule::Resolve, &[&[goal], &assumed[..]].concat())]
    });
    steps.step(Rule::Resolve, &[&sets[0][..], &[sets[1][1]; 100_000], &sets[0][1..]].concat());
    assert_capped(&Scratch::new("unions"), &steps, "more work than the limit");
}

#[test]
fn size_of_the_file() {
    // Pages of zeros take no memory until they are read.
    let zeros = vec![0; proofmark_check::MAX_FILE_BYTES + 1];
    let cause = |file| proofmark_check::check(file).unwrap_err().to_string();
    assert!(cause(&zeros).contains("larger than") && cause(&zeros[1..]).contains("not an ELF file"));
}
