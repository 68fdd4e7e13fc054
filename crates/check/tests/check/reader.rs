//! The certificate's encoding, on steps that are written by hand.

use proofmark_check::certificate::{BASE_FUEL, FUEL_PER_BYTE, MAX_NAME_BYTES, replay};
use proofmark_check::print::{Piece, write};
use proofmark_check::rule::{RULES, Rule};
use proofmark_kernel::{MAX_INTEGER_BITS, STACK_BYTES};

use crate::steps::{FORMAT_1, Steps};

const WRONG_TYPE: &str = "a type is not the one that its place needs";

impl Steps {
    /// The claim of a step, or why it is refused.
    fn claim(&self, theorem: usize) -> String {
        let mut steps = self.clone();
        let label = steps.text("label");
        steps.step(Rule::Claim, &[label, theorem]);
        outcome(&steps.bytes)
    }
}

/// The claims as text, or why they are refused.
fn outcome(steps: &[u8]) -> String {
    outcome_of([FORMAT_1, steps].concat())
}

pub fn outcome_of(certificate: Vec<u8>) -> String {
    let work = move || match replay(&certificate) {
        Ok(mut done) => {
            let statements: Vec<_> = done.claims.iter().map(|claim| done.kernel.conclusion(claim.1)).collect();
            statements
                .into_iter()
                .map(|statement| write(&mut done.kernel, Piece::Term(statement, 0), 99).unwrap().1)
                .collect()
        }
        Err(error) => format!("refused: {error}"),
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).unwrap().join().unwrap()
}

#[test]
fn the_documents_example_and_table_are_right() {
    let document = include_str!("../../../../docs/certificate.md");
    for (code, (rule, count)) in RULES.iter().enumerate() {
        let count = count.map_or("n".into(), |count| count.to_string());
        assert!(document.contains(&format!("| {code} | {rule:?} | {count} |")), "{rule:?}");
    }
    let example = document.split("```").find_map(|block| block.strip_prefix("hex\n")).unwrap();
    let bytes = example.lines().flat_map(|line| line.split('#').next().unwrap().split_whitespace());
    assert_eq!(outcome(&bytes.map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect::<Vec<_>>()), "-2 == -2");
}

#[test]
fn malformed_steps_are_refused_with_their_place() {
    for (steps, cause) in [
        (&[RULES.len() as u8][..], "byte 11: there is no such rule"),
        (&[0, 1, b'a', 14], "byte 14: the certificate ends in the middle"),
        (&[0, 2, b'a'], "ends in the middle"),
        (&[0, 0xff, 0xff, 0xff, 0x0f], "ends in the middle"),
        (&[0, 0x80, 0x80, 0x80, 0x80, 0], "more than 28 bits"),
        (&[0, 1, 0xff], "not UTF-8"),
        (&[14, 0], "not an earlier step"),
        (&[1, 0, 14, 2], "not an earlier step"),
        (&[1, 0, 14, 3], "not an earlier step"),
        (&[0, 0, 14, 0], "wrong kinds"),
        (&[1, 0, 34, 0, 0], "wrong kinds"),
        (&[31, 0], "wrong kinds"),
        (&[1, 0, 19, 0], WRONG_TYPE),
    ] {
        assert!(outcome(steps).contains(cause), "{steps:?}: {}", outcome(steps));
    }
    assert!(replay(b"proofmark\0\x03").is_err_and(|error| error.to_string().contains("version")));
}

#[test]
fn both_sides_of_the_limits_on_literals() {
    for (rule, length, cause) in
        [(Rule::Text, MAX_NAME_BYTES, "at most"), (Rule::Integer, MAX_INTEGER_BITS / 8, "wider")]
    {
        let [longest, longer] = [length, length + 1].map(|length| {
            let mut steps = Steps::default();
            steps.literal(rule, &vec![b'a'; length]);
            outcome(&steps.bytes)
        });
        assert!(longest.is_empty() && longer.contains(cause), "{longest}, {longer}");
    }
}

#[test]
fn derived_steps_prove_what_the_kernel_would() {
    let mut steps = Steps::default();
    let (reflexive, monotone, zero) = (steps.axiom("reflexive"), steps.axiom("add_monotone"), steps.axiom("add_zero"));
    let statement = steps.step(Rule::Conclusion, &[reflexive]);
    let (x, seven) = (steps.step(Rule::Argument, &[statement]), steps.literal(Rule::Integer, &[7]));
    let assumed = steps.step(Rule::Assume, &[statement]);
    for (rule, operands, expected) in [
        (Rule::Symmetry, &[zero][..], "x == x + 0"),
        (Rule::Symmetry, &[reflexive], "expected an equation"),
        (Rule::Apply, &[monotone, reflexive], "x + z <= x + z"),
        (Rule::Apply, &[reflexive, x, seven], "7 <= 7"),
        (Rule::Apply, &[monotone, reflexive, x, seven], "a term is not the one that the rule needs"),
        (Rule::Apply, &[monotone, reflexive, reflexive], "expected an implication"),
        (Rule::Apply, &[monotone, assumed], "a claim has a hidden hypothesis"),
    ] {
        let mut steps = steps.clone();
        let theorem = steps.step(rule, operands);
        assert!(steps.claim(theorem).ends_with(expected), "{}", steps.claim(theorem));
    }
}

#[test]
fn the_work_that_is_allowed_follows_the_length() {
    assert_eq!(replay(FORMAT_1).unwrap().kernel.fuel(), BASE_FUEL + FUEL_PER_BYTE * FORMAT_1.len() as u64);
    assert_eq!(replay(&[FORMAT_1, &[0, 1, b'a']].concat()).unwrap().kernel.fuel(), BASE_FUEL + FUEL_PER_BYTE * 14 - 2);
}

/// The format has no place for a flag or a cached type, so each of these is found out afresh.
#[test]
fn the_reader_admits_no_ill_typed_term() {
    let mut steps = Steps::default();
    let [plus, x] = steps.operator_and_x("add_zero");
    let names = ["bool", "int", "+", "true"].map(|name| steps.text(name));
    let [bool, int] = [names[0], names[1]].map(|name| steps.step(Rule::NamedType, &[name]));
    let (truth, zero) = (steps.step(Rule::Constant, &[names[3], bool]), steps.literal(Rule::Integer, &[]));
    let (bound, negative) = (steps.step(Rule::Bound, &[zero, bool]), steps.literal(Rule::Integer, &[0xff]));
    for (rule, operands, cause) in [
        (Rule::Call, &[plus, truth][..], WRONG_TYPE),
        (Rule::Call, &[x, x], "expected a function"),
        (Rule::Constant, &[names[2], bool], WRONG_TYPE),
        (Rule::Constant, &[names[0], bool], "a name is not defined"),
        (Rule::NamedType, &[names[1], int], "a name is not defined"),
        (Rule::Lambda, &[names[0], int, bound], WRONG_TYPE),
        (Rule::Bound, &[negative, int], "the number of a bound variable"),
        (Rule::Assume, &[bound], "whose bound variables are bound"),
        (Rule::Function, &[x], "expected an application"),
    ] {
        let mut steps = steps.clone();
        steps.step(rule, operands);
        assert!(outcome(&steps.bytes).contains(cause), "{rule:?}: {}", outcome(&steps.bytes));
    }
}
