//! Writes the steps of a certificate by hand.

use proofmark_check::rule::{RULES, Rule};

/// The start of a certificate that is one run of steps.
pub const FORMAT_1: &[u8] = b"proofmark\0\x01";

#[derive(Clone, Default)]
pub struct Steps {
    pub bytes: Vec<u8>,
    pub count: usize,
}

impl Steps {
    pub fn number(&mut self, number: usize) {
        self.bytes.push(number as u8 & 0x7f | if number < 0x80 { 0 } else { 0x80 });
        if number >= 0x80 {
            self.number(number >> 7);
        }
    }

    fn start(&mut self, rule: Rule, length: usize) -> usize {
        self.number(rule as usize);
        if RULES[rule as usize].1.is_none() {
            self.number(length);
        }
        self.count += 1;
        self.count - 1
    }

    pub fn literal(&mut self, rule: Rule, bytes: &[u8]) -> usize {
        let step = self.start(rule, bytes.len());
        self.bytes.extend(bytes);
        step
    }

    pub fn text(&mut self, text: &str) -> usize {
        self.literal(Rule::Text, text.as_bytes())
    }

    pub fn step(&mut self, rule: Rule, operands: &[usize]) -> usize {
        let step = self.start(rule, operands.len());
        operands.iter().for_each(|operand| self.number(2 * operand + 1));
        step
    }

    pub fn axiom(&mut self, name: &str) -> usize {
        let name = self.text(name);
        self.step(Rule::Axiom, &[name])
    }

    pub fn call(&mut self, function: usize, arguments: &[usize]) -> usize {
        arguments.iter().fold(function, |function, &argument| self.step(Rule::Call, &[function, argument]))
    }

    /// The operator and the variable `x` of a law such as `x * 1 == x`.
    pub fn operator_and_x(&mut self, law: &str) -> [usize; 2] {
        let law = self.axiom(law);
        [&[Rule::Function, Rule::Argument, Rule::Function, Rule::Function][..], &[Rule::Argument]].map(|path| {
            [&[Rule::Conclusion], path].concat().into_iter().fold(law, |from, rule| self.step(rule, &[from]))
        })
    }
}
