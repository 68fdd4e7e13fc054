//! Writes steps as a certificate of format 2.

use proofmark_check::certificate::MAGIC;
use proofmark_check::rule::{RULES, Rule};

use super::{Part, Steps};

const FORMAT: u8 = 2;

impl Steps {
    pub fn write(&self) -> Vec<u8> {
        let (parts, exported) = arrange(self);
        let scopes = parts
            .iter()
            .filter_map(|part| if let Part::Scope(scope) = *part { Some(usize::from(scope) + 1) } else { None });
        let mut members = vec![Vec::new(); scopes.max().unwrap_or(0)];
        let of = |wanted: Part| (0..self.len()).filter(|&step| parts[step as usize] == wanted).collect::<Vec<_>>();
        for (step, part) in (0..).zip(&parts) {
            if let Part::Scope(scope) = *part {
                members[usize::from(scope)].push(step);
            }
        }
        // A pack's steps keep their numbers.
        let mut writer = Writer { steps: self, numbers: (0..self.len()).collect(), count: of(Part::Pack).len() as u32 };
        let mut out = [MAGIC, &[FORMAT]].concat();
        put_block(&mut out, &self.pack);
        put_block(&mut out, &writer.run(&of(Part::Before)));
        put(&mut out, members.len());
        let (shared, mut exports) = (writer.count, Vec::new());
        for scope in members {
            writer.count = shared;
            let mut bytes = writer.run(&scope);
            for step in scope.into_iter().filter(|&step| exported[step as usize]) {
                writer.export(&mut bytes, step);
                exports.push(step);
            }
            put_block(&mut out, &bytes);
        }
        writer.count = shared;
        exports.into_iter().for_each(|step| writer.number(step));
        out.extend(writer.run(&of(Part::After)));
        out
    }
}

/// The part of each step, and whether it is a theorem that the steps after the scopes use.
fn arrange(steps: &Steps) -> (Vec<Part>, Vec<bool>) {
    let mut parts: Vec<Part> = steps.steps.iter().map(|step| step.part).collect();
    let mut exported = vec![false; parts.len()];
    for user in (0..steps.len()).rev() {
        let home = parts[user as usize];
        for &operand in steps.operands(user) {
            match (parts[operand as usize], home) {
                (Part::Scope(_), Part::After) if steps.steps[operand as usize].is_exported => {
                    exported[operand as usize] = true
                }
                (part @ Part::Scope(_), _) if part != home => parts[operand as usize] = Part::Before,
                _ => {}
            }
        }
    }
    (parts, exported)
}

struct Writer<'a> {
    steps: &'a Steps,
    /// What each step is numbered in the certificate, once it is written.
    numbers: Vec<u32>,
    /// The number of the next.
    count: u32,
}

impl Writer<'_> {
    fn run(&mut self, steps: &[u32]) -> Vec<u8> {
        let mut out = Vec::new();
        for &step in steps {
            let (rule, words) = self.steps.get(step);
            put(&mut out, rule as usize);
            if RULES[rule as usize].1.is_none() {
                put(&mut out, words.len());
            }
            match rule {
                Rule::Text | Rule::Integer => out.extend(self.steps.bytes(step)),
                _ => words.iter().for_each(|&operand| self.operand(&mut out, operand)),
            }
            self.number(step);
        }
        out
    }

    /// In a scope, a claim hands a theorem on. Its label is the empty text.
    fn export(&mut self, out: &mut Vec<u8>, theorem: u32) {
        out.extend([Rule::Text as u8, 0, Rule::Claim as u8, 0]);
        self.count += 1;
        self.operand(out, theorem);
        self.count += 1;
    }

    fn number(&mut self, step: u32) {
        self.numbers[step as usize] = self.count;
        self.count += 1;
    }

    fn operand(&self, out: &mut Vec<u8>, step: u32) {
        let (number, count) = (self.numbers[step as usize] as usize, self.count as usize);
        put(out, (2 * (count - 1 - number)).min(2 * number + 1));
    }
}

fn put(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number.to_le_bytes()[0] | 0x80);
        number >>= 7;
    }
    out.push(number.to_le_bytes()[0]);
}

fn put_block(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len());
    out.extend(bytes);
}
