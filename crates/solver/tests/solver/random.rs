//! Seeded random formulas over small ranges, decided by trying every value.

use proofmark_logic::{Builtin, Int, Pieces, Prover, Term};
use proofmark_solver::{Failure, Options, Value, prove};

use crate::certify;

/// Each variable lies in `0..RANGE`, and so do the two entries of the table `f`, which is read modulo 2.
const RANGE: i64 = 4;

enum Expr {
    Variable(usize),
    Literal(i64),
    Read(Box<Expr>),
    Call(Builtin, Vec<Expr>),
}

struct Random {
    state: u64,
    products: bool,
}

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % bound
    }

    fn literal(&mut self) -> Expr {
        Expr::Literal(self.below(12) as i64 - 3)
    }

    fn integer(&mut self, depth: usize) -> Expr {
        use Builtin::*;
        let below = depth.saturating_sub(1);
        match self.below(if depth == 0 { 3 } else { 11 }) {
            0 | 1 => Expr::Variable(self.below(3)),
            2 => self.literal(),
            3 => Expr::Read(Box::new(Expr::Call(Remainder, vec![self.integer(below), Expr::Literal(2)]))),
            4 => Expr::Call(If, vec![self.formula(below), self.integer(below), self.integer(below)]),
            choice @ 5..=7 => {
                Expr::Call([Add, Add, Subtract][choice - 5], vec![self.integer(below), self.integer(below)])
            }
            choice => {
                let right = if self.products { self.integer(0) } else { self.literal() };
                Expr::Call([Multiply, Divide, Remainder][choice - 8], vec![self.integer(below), right])
            }
        }
    }

    fn formula(&mut self, depth: usize) -> Expr {
        use Builtin::*;
        let below = depth.saturating_sub(1);
        match self.below(if depth == 0 { 3 } else { 9 }) {
            choice @ 0..=2 => {
                Expr::Call([Equals, AtMost, Less][choice], vec![self.integer(depth), self.integer(below)])
            }
            3 => Expr::Call(Not, vec![self.formula(depth)]),
            choice => {
                Expr::Call([And, Or, Or, Implies, Equals][choice - 4], vec![self.formula(below), self.formula(below)])
            }
        }
    }
}

impl Expr {
    /// `values` holds the three variables, and then the table. Truth is 1.
    fn value(&self, values: &[i64]) -> i64 {
        let (builtin, operands) = match self {
            Expr::Variable(index) => return values[*index],
            Expr::Literal(value) => return *value,
            Expr::Read(index) => return values[3 + index.value(values) as usize],
            Expr::Call(builtin, operands) => (builtin, operands),
        };
        let at = |index: usize| operands.get(index).map_or(0, |operand| operand.value(values));
        let (a, b) = (at(0), at(1));
        match builtin {
            Builtin::Not => 1 - a,
            Builtin::And | Builtin::Multiply => a * b,
            Builtin::Or => a | b,
            Builtin::Implies | Builtin::AtMost => i64::from(a <= b),
            Builtin::Less => i64::from(a < b),
            Builtin::Equals => i64::from(a == b),
            Builtin::If if a == 1 => b,
            Builtin::If => at(2),
            Builtin::Add => a + b,
            Builtin::Subtract => a - b,
            Builtin::Divide => a.checked_div_euclid(b).unwrap_or(0),
            _ => a.checked_rem_euclid(b).unwrap_or(a),
        }
    }

    fn term(&self, prover: &mut Prover) -> Term {
        match self {
            Expr::Variable(index) => prover.read(["x", "y", "z"][*index]).unwrap(),
            Expr::Literal(value) => prover.integer(*value).unwrap(),
            Expr::Read(index) => {
                let (int, index) = (prover.int_type(), index.term(prover));
                let table = prover.function_type(&[int], int).unwrap();
                let table = prover.var("f", table).unwrap();
                prover.call(table, &[index]).unwrap()
            }
            Expr::Call(builtin, operands) => {
                let operands: Vec<Term> = operands.iter().map(|operand| operand.term(prover)).collect();
                prover.build(*builtin, &operands).unwrap()
            }
        }
    }
}

fn compare_with_brute_force(mut random: Random, count: usize) {
    let mut proved = 0;
    for _ in 0..count {
        let mut prover = Prover::new(Pieces::default());
        let unknowns =
            [0, 1, 2].map(Expr::Variable).into_iter().chain([0, 1].map(|at| Expr::Read(Box::new(Expr::Literal(at)))));
        let unknowns: Vec<Term> = unknowns.map(|unknown| unknown.term(&mut prover)).collect();
        let formula = Expr::Call(Builtin::Or, vec![random.formula(4), random.formula(3)]);
        let (mut goal, zero, range) =
            (formula.term(&mut prover), prover.integer(0).unwrap(), prover.integer(RANGE).unwrap());
        for &unknown in &unknowns {
            for (relation, sides) in [(Builtin::AtMost, [zero, unknown]), (Builtin::Less, [unknown, range])] {
                let bound = prover.build(relation, &sides).unwrap();
                goal = prover.build(Builtin::Implies, &[bound, goal]).unwrap();
            }
        }
        let digits = |number: i64| [0, 1, 2, 3, 4].map(|place| number / RANGE.pow(place) % RANGE);
        let is_valid = (0..RANGE.pow(5)).all(|number| formula.value(&digits(number)) == 1);
        match prove(&mut prover, &[], goal, &Options::default()) {
            Ok(theorem) if is_valid => {
                certify(&mut prover, theorem, goal);
                proved += 1;
            }
            Err(Failure::Open(model)) if !is_valid => {
                let value = |&unknown: &Term| {
                    (0..RANGE).find(|&value| model.value(unknown) == Some(&Value::Int(Int::from(value))))
                };
                let values: Vec<i64> = unknowns.iter().map(|unknown| value(unknown).unwrap()).collect();
                assert_eq!(formula.value(&values), 0, "{values:?} does not refute {}", prover.show(goal));
            }
            result => panic!("{}: {:?}", prover.show(goal), result.map_err(|failure| failure.describe(&mut prover))),
        }
    }
    assert!(proved > count / 10 && proved < count * 9 / 10, "{proved} of {count} were valid");
}

#[test]
fn linear_formulas_are_decided() {
    compare_with_brute_force(Random { state: 1, products: false }, 1500);
}

#[test]
fn formulas_with_products_are_decided() {
    compare_with_brute_force(Random { state: 2, products: true }, 500);
}
