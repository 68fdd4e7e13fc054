//! Evaluates the definitions of `trials.pmk`.

use proofmark_language::{Loader, Options, Sources};
use proofmark_logic::{Evaluator, Pieces, Prover, Term};
use proofmark_object::Xlen;

/// A kernel forgets nothing, so a new one is taken after so many answers.
const ANSWERS: usize = 4000;

/// As `role` in `trials.pmk`.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Computes,
    Accesses { offset: i64, size: u64 },
    Commits { size: u64 },
    Jumps(i64),
    Follows(i64),
}

/// An encoding, and the registers that it sets and reads.
#[derive(Clone, Copy, PartialEq)]
pub struct Instruction {
    pub word: u32,
    pub result: Option<u8>,
    pub first: Option<u8>,
    pub second: Option<u8>,
    pub role: Role,
}

pub fn length(word: u32) -> u64 {
    if word % 4 == 3 { 4 } else { 2 }
}

pub struct Model {
    pub xlen: Xlen,
    pieces: Pieces,
    prover: Prover,
    evaluator: Evaluator,
    answers: usize,
}

impl Model {
    pub fn new(xlen: Xlen) -> Self {
        let mut loader = Loader::new(proofmark_library::pieces(), Sources::new(), Options::default(), Vec::new());
        loader.load_text("trials.pmk", include_str!("trials.pmk"));
        let problems: Vec<String> = loader.problems().iter().map(|problem| problem.render(&loader.sources)).collect();
        assert!(problems.is_empty(), "{}", problems.join("\n"));
        let (prover, evaluator) = (Prover::new(loader.pieces.clone()), Evaluator::default());
        Self { xlen, pieces: loader.pieces, prover, evaluator, answers: 0 }
    }

    fn ask(&mut self, name: &str, word: u32, more: &[u64]) -> Term {
        self.answers += 1;
        if self.answers.is_multiple_of(ANSWERS) {
            (self.prover, self.evaluator) = (Prover::new(self.pieces.clone()), Evaluator::default());
        }
        let numbers = [&[self.xlen.bits().into(), word.into()], more].concat();
        let arguments: Vec<Term> = numbers.into_iter().map(|number| self.prover.integer(number).unwrap()).collect();
        let call = self.prover.named_call(name, &arguments).unwrap();
        self.evaluator.value(&mut self.prover, call).unwrap()
    }

    /// The numbers in a value, and the names of its constructors.
    fn parts(&self, value: Term) -> (Vec<i128>, String) {
        if let Some(number) = self.prover.as_integer(value) {
            return (vec![number.try_into().unwrap()], String::new());
        }
        let (head, fields) = self.prover.spine(value);
        let name = self.prover.constant_name(head).and_then(|name| name.rsplit('.').next()).unwrap();
        let (numbers, names): (Vec<_>, String) = fields.into_iter().map(|field| self.parts(field)).unzip();
        (numbers.concat(), format!(" {name}{names}"))
    }

    /// What all encodings of one operation have in common, unless it needs no trial.
    pub fn form(&mut self, word: u32) -> Option<(Vec<i128>, String)> {
        let form = self.ask("form_of", word, &[]);
        Some(self.parts(form)).filter(|(_, names)| names != " Illegal")
    }

    pub fn instruction(&mut self, word: u32) -> Instruction {
        let needs = self.ask("needs_of", word, &[]);
        let (numbers, names) = self.parts(needs);
        let role = match (names.rsplit(' ').next(), &numbers[3..]) {
            (_, &[offset, size]) => Role::Accesses { offset: offset as i64, size: size as u64 },
            (Some("Commits"), &[size]) => Role::Commits { size: size as u64 },
            (Some("Jumps"), &[distance]) => Role::Jumps(distance as i64),
            (_, &[offset]) => Role::Follows(offset as i64),
            _ => Role::Computes,
        };
        let [result, first, second] = [0, 1, 2].map(|index| u8::try_from(numbers[index]).ok());
        Instruction { word, result, first, second, role }
    }

    pub fn extension(&mut self, word: u32) -> String {
        let name = self.ask("switch_of", word, &[]);
        self.parts(name).0[0].to_be_bytes().into_iter().filter(|&byte| byte != 0).map(char::from).collect()
    }

    /// As `outcome` in `trials.pmk`, given its arguments from `pc` on.
    pub fn outcome(&mut self, word: u32, state: [u64; 6]) -> [u64; 3] {
        let outcome = self.ask("outcome", word, &state);
        let numbers: Vec<u64> = self.parts(outcome).0.into_iter().map(|number| number as u64).collect();
        numbers.try_into().unwrap_or_else(|_| panic!("{word:#x} traps from {state:x?}"))
    }
}
