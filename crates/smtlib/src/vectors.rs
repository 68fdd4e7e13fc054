//! The operators of bit-vectors. A vector of `width` bits is an integer in `[0, 2^width)`.

use proofmark_logic::{Builtin, Int, Term};

use crate::script::{Built, Script, Sorted, refuse};
use crate::sorts::{Sort, vector, width_limit};
use crate::terms::check_arguments;
use crate::theories::all_of;

const COMPARISONS: [(&str, &str); 4] = [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")];
/// The operators that take two or more arguments, and those that take exactly two.
const CHAINED: [&str; 6] = ["bvadd", "bvsub", "bvmul", "bvand", "bvor", "bvxor"];
const BINARY: [&str; 11] =
    ["bvnand", "bvnor", "bvxnor", "bvshl", "bvlshr", "bvashr", "bvudiv", "bvurem", "bvsdiv", "bvsrem", "bvsmod"];
const OTHERS: [&str; 7] = ["bvnot", "bvneg", "bvcomp", "concat", "bv2nat", "ubv_to_int", "sbv_to_int"];

fn width_of(name: &str, arguments: &[Sorted], position: usize) -> Built<usize> {
    match arguments.get(position) {
        Some(&Sorted { sort: Sort::Vector(width), .. }) => Ok(width),
        _ => refuse(format!("argument {} of `{name}` must be a bit-vector", position + 1)),
    }
}

fn of_width(term: Term, width: usize) -> Built {
    vector(width).map_or_else(|| refuse(width_limit()), |sort| Ok(Sorted { term, sort }))
}

impl Script<'_, '_> {
    /// `term op 2^exponent`.
    fn with_power(&mut self, builtin: Builtin, term: Term, exponent: usize) -> Built<Term> {
        if exponent == 0 && matches!(builtin, Builtin::Multiply | Builtin::Divide) {
            return Ok(term);
        }
        let power = self.prover.integer(Int::ONE << exponent)?;
        self.build(builtin, &[term, power])
    }

    fn wrap(&mut self, term: Term, width: usize) -> Built<Term> {
        self.with_power(Builtin::Remainder, term, width)
    }

    /// Cuts an unknown value to the width of its sort, if that is a bit-vector.
    pub fn in_range(&mut self, value: Sorted) -> Built {
        if let Sort::Vector(width) = value.sort { of_width(self.wrap(value.term, width)?, width) } else { Ok(value) }
    }

    fn signed(&mut self, term: Term, width: usize) -> Built<Term> {
        let shifted = self.with_power(Builtin::Add, term, width - 1)?;
        let shifted = self.wrap(shifted, width)?;
        self.with_power(Builtin::Subtract, shifted, width - 1)
    }

    fn complement(&mut self, term: Term, width: usize) -> Built<Term> {
        let ones = self.prover.integer((Int::ONE << width) - Int::ONE)?;
        self.build(Builtin::Subtract, &[ones, term])
    }

    fn concatenate(&mut self, high: Term, low: Term, low_width: usize) -> Built<Term> {
        let high = self.with_power(Builtin::Multiply, high, low_width)?;
        self.build(Builtin::Add, &[high, low])
    }

    pub fn vector_operator(&mut self, name: &str, arguments: &[Sorted]) -> Built {
        let suffix = name.strip_prefix("bvu").or(name.strip_prefix("bvs"));
        let comparison = COMPARISONS.iter().find(|row| Some(row.0) == suffix).map(|row| row.1);
        if comparison.is_none() && !CHAINED.iter().chain(&BINARY).chain(&OTHERS).any(|&known| known == name) {
            return refuse(format!("`{name}` is not declared"));
        }
        let width = width_of(name, arguments, 0)?;
        if name == "concat" {
            return (1..arguments.len().max(2)).try_fold(arguments[0].clone(), |high, position| {
                let (high_width, low_width) =
                    (width_of(name, std::slice::from_ref(&high), 0)?, width_of(name, arguments, position)?);
                of_width(self.concatenate(high.term, arguments[position].term, low_width)?, high_width + low_width)
            });
        }
        let mut terms = all_of(name, &Sort::Vector(width), 1, arguments)?;
        let term = match (name, &terms[..]) {
            (_, [_, _]) if let Some(comparison) = comparison => {
                if name.starts_with("bvs") {
                    terms = vec![self.signed(terms[0], width)?, self.signed(terms[1], width)?];
                }
                return Ok(Sorted { term: self.order(comparison, &terms)?, sort: Sort::Bool });
            }
            ("bvcomp", &[x, y]) => {
                let parts = [self.prover.equals(x, y)?, self.prover.integer(1)?, self.prover.integer(0)?];
                return of_width(self.build(Builtin::If, &parts)?, 1);
            }
            ("bv2nat" | "ubv_to_int", &[term]) => return Ok(Sorted { term, sort: Sort::Int }),
            ("sbv_to_int", &[x]) => return Ok(Sorted { term: self.signed(x, width)?, sort: Sort::Int }),
            ("bvnot", &[x]) => self.complement(x, width)?,
            ("bvneg", &[x]) => self.negative(x).and_then(|negative| self.wrap(negative, width))?,
            (_, &[x, y]) if BINARY.contains(&name) => self.binary(name, x, y, width)?,
            (_, &[first, _, ..]) if CHAINED.contains(&name) => {
                terms[1..].iter().try_fold(first, |x, &y| self.binary(name, x, y, width))?
            }
            _ => return refuse(format!("`{name}` does not take {} arguments", terms.len())),
        };
        of_width(term, width)
    }

    fn binary(&mut self, name: &str, x: Term, y: Term, width: usize) -> Built<Term> {
        let unwrapped = match name {
            "bvand" | "bvor" | "bvxor" => {
                return Ok(self.prover.named_call(&format!("bit_{}", &name[2..]), &[x, y])?);
            }
            "bvnand" | "bvnor" | "bvxnor" => {
                let plain = self.binary(&name.replacen('n', "", 1), x, y, width)?;
                return self.complement(plain, width);
            }
            "bvshl" | "bvlshr" | "bvashr" => return self.shift(name, x, y, width),
            "bvudiv" => {
                let zero = self.prover.integer(0)?;
                let parts = [
                    self.prover.equals(y, zero)?,
                    self.complement(zero, width)?,
                    self.build(Builtin::Divide, &[x, y])?,
                ];
                return self.build(Builtin::If, &parts);
            }
            // As in the logic, the remainder by zero is the dividend.
            "bvurem" => return self.build(Builtin::Remainder, &[x, y]),
            "bvadd" => self.build(Builtin::Add, &[x, y])?,
            "bvsub" => self.build(Builtin::Subtract, &[x, y])?,
            "bvmul" => self.build(Builtin::Multiply, &[x, y])?,
            _ => self.signed_division(name, x, y, width)?,
        };
        self.wrap(unwrapped, width)
    }

    fn shift(&mut self, name: &str, x: Term, count: Term, width: usize) -> Built<Term> {
        let (limit, zero) = (self.prover.integer(width)?, self.prover.integer(0)?);
        let (operand, is_near) = (self.signed(x, width)?, self.build(Builtin::Less, &[count, limit])?);
        let (near, far) = match name {
            "bvlshr" => (self.prover.named_call("shift_right", &[x, count])?, zero),
            "bvshl" => {
                let shifted = self.prover.named_call("shift_left", &[x, count])?;
                (self.wrap(shifted, width)?, zero)
            }
            _ => {
                let near = self.prover.named_call("shift_right", &[operand, count])?;
                let far = self.with_power(Builtin::Divide, operand, width)?;
                (self.wrap(near, width)?, self.wrap(far, width)?)
            }
        };
        self.build(Builtin::If, &[is_near, near, far])
    }

    /// `bvsdiv`, `bvsrem` or `bvsmod`, from the division of the magnitudes, and not yet cut to its width.
    fn signed_division(&mut self, name: &str, x: Term, y: Term, width: usize) -> Built<Term> {
        let (zero, operands) = (self.prover.integer(0)?, [self.signed(x, width)?, self.signed(y, width)?]);
        let [dividend, divisor] = [self.magnitude(operands[0])?, self.magnitude(operands[1])?];
        let (dividend, divisor) = (self.wrap(dividend, width)?, self.wrap(divisor, width)?);
        let result = self.binary(if name == "bvsdiv" { "bvudiv" } else { "bvurem" }, dividend, divisor, width)?;
        let signs = [self.order("<", &[operands[0], zero])?, self.order("<", &[operands[1], zero])?];
        let (agree, negative) = (self.prover.equals(signs[0], signs[1])?, self.negative(result)?);
        if name == "bvsdiv" {
            return self.build(Builtin::If, &[agree, result, negative]);
        }
        let remainder = self.build(Builtin::If, &[signs[0], negative, result])?;
        if name == "bvsrem" {
            return Ok(remainder);
        }
        let is_exact = self.prover.equals(result, zero)?;
        let parts =
            [self.build(Builtin::Or, &[agree, is_exact])?, remainder, self.build(Builtin::Add, &[remainder, y])?];
        self.build(Builtin::If, &parts)
    }

    /// An operator such as `(_ extract 7 0)`.
    pub fn indexed(&mut self, name: &str, indices: &[usize], arguments: &[Sorted]) -> Built {
        let [Sorted { term: x, .. }] = *arguments else { return refuse(format!("`{name}` takes 1 argument")) };
        if let ("int2bv" | "int_to_bv" | "divisible", &[index]) = (name, indices) {
            check_arguments(name, [&Sort::Int].into_iter(), arguments)?;
            return if name == "divisible" { self.divisible(x, index) } else { self.in_range(of_width(x, index)?) };
        }
        let width = width_of(name, arguments, 0)?;
        match (name, indices) {
            ("extract", &[high, low]) if low <= high && high < width => {
                let shifted = self.with_power(Builtin::Divide, x, low)?;
                let field = of_width(shifted, high + 1 - low)?;
                if high + 1 == width { Ok(field) } else { self.in_range(field) }
            }
            ("extract", &[high, low]) => refuse(format!("there are no bits {high} to {low} among {width}")),
            ("zero_extend", &[more]) => of_width(x, width + more),
            ("sign_extend", &[more]) => {
                let signed = self.signed(x, width)?;
                self.in_range(of_width(signed, width + more)?)
            }
            ("repeat", &[count]) => {
                let sort = of_width(x, width * count)?.sort;
                Ok(Sorted { term: (1..count).try_fold(x, |high, _| self.concatenate(high, x, width))?, sort })
            }
            ("rotate_left" | "rotate_right", &[count]) => {
                let right = if name == "rotate_right" { count % width } else { width - count % width };
                let (high, low) = (self.wrap(x, right)?, self.with_power(Builtin::Divide, x, right)?);
                of_width(self.concatenate(high, low, width - right)?, width)
            }
            _ => refuse(format!("there is no operator `{name}` with {} indices", indices.len())),
        }
    }

    fn divisible(&mut self, x: Term, divisor: usize) -> Built {
        if divisor == 0 {
            return refuse("the index of `divisible` must be positive");
        }
        let (divisor, zero) = (self.prover.integer(divisor)?, self.prover.integer(0)?);
        let remainder = self.build(Builtin::Remainder, &[x, divisor])?;
        Ok(Sorted { term: self.prover.equals(remainder, zero)?, sort: Sort::Bool })
    }
}
