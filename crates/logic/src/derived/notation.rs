//! The prefix notation in which derived rules state their lemmas.

use std::iter::Peekable;
use std::str::SplitWhitespace;

use proofmark_kernel::{Int, Term};

use crate::{Error, Prover, Result};

impl Prover {
    /// Reads a term such as `(==> (<= x y) (forall (fn k (Q k))))`.
    ///
    /// A letter is a variable: `p q r s: bool`, `i j k m n u v w x y z: int`, `a b: T`, `f g: T -> U`,
    /// `P: T -> bool`, `Q: int -> bool`, `B: bool -> bool`. Any other word is a literal or a constant.
    pub fn read(&mut self, text: &str) -> Result<Term> {
        let spaced = text.replace('(', "( ").replace(')', " )");
        self.read_term(&mut spaced.split_whitespace().peekable())
    }

    fn read_term(&mut self, words: &mut Peekable<SplitWhitespace<'_>>) -> Result<Term> {
        let unfinished = || Error::Other("a term in prefix notation is unfinished".to_owned());
        let is_call = words.next_if_eq(&"(").is_some();
        let (head, mut arguments) = (words.next().ok_or_else(unfinished)?, Vec::new());
        while is_call && words.next_if_eq(&")").is_none() {
            arguments.push(self.read_term(words)?);
        }
        if let ("fn", &[variable, body]) = (head, &arguments[..]) {
            Ok(self.lambda(variable, body)?)
        } else if let Ok(value) = head.parse::<Int>() {
            Ok(self.integer(value)?)
        } else if let Some(variable) = self.letter(head)? {
            Ok(self.call(variable, &arguments)?)
        } else {
            self.named_call(head, &arguments)
        }
    }

    fn letter(&mut self, word: &str) -> Result<Option<Term>> {
        let (bool, int, any) = (self.bool_type(), self.int_type(), self.type_variable("T")?);
        let (parameters, result): (&[_], _) = match word {
            "p" | "q" | "r" | "s" => (&[], bool),
            "i" | "j" | "k" | "m" | "n" | "u" | "v" | "w" | "x" | "y" | "z" => (&[], int),
            "a" | "b" => (&[], any),
            "f" | "g" => (&[any], self.type_variable("U")?),
            "P" => (&[any], bool),
            "Q" => (&[int], bool),
            "B" => (&[bool], bool),
            _ => return Ok(None),
        };
        let ty = self.function_type(parameters, result)?;
        self.var(word, ty).map(Some)
    }
}
