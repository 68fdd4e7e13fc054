//! Random goals about small ranges, given straight to a circuit and compared with trying every value.

use proofmark_bits::{Outcome, Style, encode};
use proofmark_logic::{Builtin, Evaluator, Prover, Term, with_deep_stack};

use crate::certify;

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// A term in prefix notation.
    fn term(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&["x", "y", "x", "y", "x", "0", "1", "-1", "3", "5", "-6", "12", "51"]).to_owned();
        }
        let (first, second) = (self.below(depth), self.below(depth));
        let (x, y, power) = (self.term(first.max(depth - 1)), self.term(second), self.pick(&[1, 2, 4, 8, 16, 64]));
        let count = self.pick(&["x", "y", "(- 3 y)", "(* 3 x)", "2"]);
        match self.below(12) {
            0..=2 => format!("({} {x} {y})", self.pick(&["+", "-", "+", "-", "*"])),
            3..=5 => format!("({} {x} {y})", self.pick(&["bit_and", "bit_and", "bit_or", "bit_xor"])),
            6..=8 => format!("({} {x} {power})", self.pick(&["%", "%", "/", "*"])),
            9 => format!("({} {x} {y})", self.pick(&["/", "%"])),
            10 => format!("({} {x} (pow {} {count}))", self.pick(&["*", "/", "%"]), self.pick(&[2, 2, 2, 4])),
            _ => format!("(if {} {x} {y})", self.formula(second)),
        }
    }

    fn formula(&mut self, depth: usize) -> String {
        match self.below(if depth == 0 { 3 } else { 5 }) {
            0..=2 => format!("({} {} {})", self.pick(&["==", "<=", "<"]), self.term(depth), self.term(depth)),
            3 => format!("(! {})", self.formula(depth - 1)),
            _ => {
                let connective = self.pick(&["&&", "||", "==>", "=="]);
                format!("({connective} {} {})", self.formula(depth - 1), self.formula(depth - 1))
            }
        }
    }
}

fn value_at(prover: &mut Prover, evaluator: &mut Evaluator, term: Term, values: [Term; 2]) -> Term {
    let (mut term, variables) = ([term], [prover.read("x").unwrap(), prover.read("y").unwrap()]);
    prover.substitute(&mut term, &[(variables[0], values[0]), (variables[1], values[1])]).unwrap();
    evaluator.value(prover, term[0]).unwrap()
}

/// Asks whether a term can differ from a table of its values in which at most one entry is wrong. Only a circuit that
/// is right at every input is refuted when none is, and finds the place when one is.
fn check(prover: &mut Prover, random: &mut Random, bounded: bool, style: Style) -> Option<proofmark_logic::Theorem> {
    let (depth, lows) = (1 + random.below(4), [random.pick(&[0, 0, -3, -4, 2]), random.pick(&[0, 0, -2, 1])]);
    let text = if bounded { random.term(depth) } else { format!("(% {} 8)", modular(random, depth)) };
    let (term, mut evaluator) = (prover.read(&text).unwrap(), Evaluator::default());
    let (lows, sizes) =
        if bounded { (lows, [2 + random.below(7) as i64, 2 + random.below(4) as i64]) } else { ([0; 2], [8; 2]) };
    let points: Vec<[i64; 2]> =
        (0..sizes[0] * sizes[1]).map(|point| [lows[0] + point % sizes[0], lows[1] + point / sizes[0]]).collect();
    let wrong = (random.below(3) == 0).then(|| random.pick(&points));
    let mut table = prover.boolean(true);
    for &[x, y] in &points {
        let values = [prover.integer(x).unwrap(), prover.integer(y).unwrap()];
        let value = value_at(prover, &mut evaluator, term, values);
        let value = prover.as_integer(value).unwrap() + u8::from(wrong == Some([x, y]));
        let (value, names) =
            (prover.integer(value).unwrap(), if bounded { ["x", "y"] } else { ["(% x 8)", "(% y 8)"] });
        let place = prover.read(&format!("(&& (== {} {x}) (== {} {y}))", names[0], names[1])).unwrap();
        let entry = prover.equals(term, value).unwrap();
        table = prover.build(Builtin::If, &[place, entry, table]).unwrap();
    }
    let mut facts = vec![prover.not(table).unwrap()];
    for (name, position) in [("x", 0), ("y", 1)].into_iter().filter(|_| bounded) {
        let (low, high) = (lows[position], lows[position] + sizes[position]);
        facts.push(prover.read(&format!("(&& (<= {low} {name}) (< {name} {high}))")).unwrap());
    }
    let assumed: Vec<_> = facts.iter().map(|&fact| prover.assume(fact).unwrap()).collect();
    let problem = encode(prover, &assumed, style, &mut |_, _| Ok(None), &mut 1_000_000);
    match (problem.and_then(|problem| problem.expect(&text).solve(prover, &mut 100_000)), wrong) {
        (Ok(Outcome::Refuted(absurd)), None) => {
            assert_eq!(prover.conclusion(absurd), prover.boolean(false));
            Some(facts.iter().fold(absurd, |theorem, &fact| prover.discharge(fact, theorem).unwrap()))
        }
        (Ok(Outcome::Satisfied(assignment)), Some(place)) => {
            let mut found = assignment
                .integers
                .iter()
                .map(|(term, value)| (prover.show(*term), value.to_string()))
                .collect::<Vec<_>>();
            found.sort();
            assert_eq!(
                found,
                [("x".to_owned(), place[0].to_string()), ("y".to_owned(), place[1].to_string())],
                "{text}"
            );
            assert!(assignment.faithful, "{text}");
            None
        }
        (Err(error), _) => panic!("{text}: {}", prover.describe(&error)),
        (Ok(outcome), _) => panic!("{text} from {lows:?} by {sizes:?}, wrong at {wrong:?}: {outcome:?}"),
    }
}

/// A term whose low bits depend only on those of `x` and `y`.
fn modular(random: &mut Random, depth: usize) -> String {
    match random.below(8) {
        _ if depth == 0 => random.pick(&["x", "y", "x", "y", "7", "-3"]).to_owned(),
        0 => format!("(% {} {})", modular(random, depth - 1), random.pick(&[8, 16, 24, -8])),
        1 => format!("(* {} (pow 2 (% y 8)))", modular(random, depth - 1)),
        2 => format!("(if (< (% x 4) 2) {} {})", modular(random, depth - 1), modular(random, depth - 1)),
        _ => {
            let operator = random.pick(&["+", "-", "*", "bit_and", "bit_or", "bit_xor"]);
            format!("({operator} {} {})", modular(random, depth - 1), modular(random, depth - 1))
        }
    }
}

fn compare(seed: u64, count: usize, bounded: bool, style: Style) {
    with_deep_stack(|| {
        let (mut prover, mut random) = (Prover::new(proofmark_library::pieces()), Random(seed));
        let theorems: Vec<_> = (0..count).filter_map(|_| check(&mut prover, &mut random, bounded, style)).collect();
        assert!(theorems.len() > count / 2 && theorems.len() < count);
        certify(&mut prover, &theorems);
    });
}

#[test]
fn bounded_terms_agree_with_evaluation() {
    compare(1, 400, true, Style::Connected);
    compare(3, 200, true, Style::Mirroring);
}

#[test]
fn remainders_of_unbounded_terms_agree_with_evaluation() {
    compare(2, 100, false, Style::Connected);
    compare(2, 100, false, Style::Mirroring);
}
