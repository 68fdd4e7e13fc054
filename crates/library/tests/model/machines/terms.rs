//! What the verifier needs of a model: the kernel evaluates an instruction on variables, to literal lists.

use proofmark_logic::{Builtin, Evaluator, Node, Prover, Term};

use super::forms::Survey;
use super::interpreter::Value;
use super::model::Model;

/// The only calls of a model's own definitions that may be left.
const OPAQUE: [&str; 3] = ["x86_64.has_even_parity", "x86_64.gathered", "x86_64.scattered"];
const OPERATORS: [&str; 4] = ["pow", "bit_and", "bit_or", "bit_xor"];

struct Kernel<'a> {
    prover: &'a mut Prover,
    evaluator: Evaluator,
}

impl Kernel<'_> {
    fn call(&mut self, name: &str, arguments: &[Term]) -> Term {
        let call = self.prover.named_call(name, arguments).unwrap();
        self.evaluator.value(self.prover, call).unwrap()
    }

    fn apply(&mut self, function: Term, arguments: &[Term]) -> Term {
        let call = self.prover.call(function, arguments).unwrap();
        self.evaluator.value(self.prover, call).unwrap()
    }

    fn list(&mut self, items: &[Term], tail: Term) -> Term {
        items.iter().rev().fold(tail, |tail, &head| self.prover.named_call("list.Cons", &[head, tail]).unwrap())
    }

    /// The elements of a literal list.
    fn items(&self, list: Term) -> Option<Vec<Term>> {
        let (head, parts) = self.prover.spine(list);
        match self.prover.constant_name(head)? {
            "list.Nil" => Some(Vec::new()),
            "list.Cons" => Some([vec![parts[0]], self.items(parts[1])?].concat()),
            _ => None,
        }
    }

    /// Whether a term is made of variables, operators and the opaque definitions.
    fn is_plain(&mut self, term: Term) -> bool {
        let parts = self.prover.subterms(term, |_, _| true).unwrap();
        parts.into_iter().all(|part| match self.prover.constant_name(part) {
            Some(name) => self.prover.as_builtin(part).is_some() || OPAQUE.contains(&name) || OPERATORS.contains(&name),
            None => !matches!(self.prover.node(part), Node::Lambda(..)),
        })
    }

    /// The spans and effects of each case of a behaviour. `value` names a number that is loaded or chosen.
    fn unfold(
        &mut self,
        behaviour: Term,
        rest: Term,
        value: impl Fn(&mut Prover, usize) -> Term + Copy,
    ) -> Option<Vec<Term>> {
        let (head, parts) = self.prover.spine(behaviour);
        if self.prover.as_builtin(head) == Some(Builtin::If) {
            return Some([self.unfold(parts[1], rest, value)?, self.unfold(parts[2], rest, value)?].concat());
        }
        let loads = self.items(*parts.first()?)?;
        let values: Vec<Term> = (0..loads.len()).map(|index| value(self.prover, index)).collect();
        let values = self.list(&values, rest);
        let effects = self.apply(parts[1], &[values]);
        Some([loads, self.items(effects)?].concat())
    }
}

/// Checks one encoding of each form. On known values, the kernel must also agree with the tests' interpreter.
pub fn check(model: &mut Model, survey: &Survey) {
    const PC: u64 = 0x1234_5678;
    const LOADED: u64 = 0x9d;
    let mut prover = Prover::new(model.prover.pieces().clone());
    let (mut open, mut closed) = (Evaluator::leaving(&[&OPAQUE[..], &OPERATORS].concat()), Evaluator::default());
    // The definition of powers would unfold without end on a variable.
    for exponent in -64..=128 {
        let operands = [2, exponent].map(|number| prover.integer(number).unwrap());
        let power = prover.named_call("pow", &operands).unwrap();
        let equation = closed.evaluate(&mut prover, power).unwrap();
        open.add(&mut prover, equation).unwrap();
    }
    let (int, list) = (prover.int_type(), prover.read("(bytes_at (shared.repeated 8) 0 0)").unwrap());
    let (array, list) = (prover.function_type(&[int], int).unwrap(), prover.type_of(list));
    let [pc, x, rest] = [("pc", int), ("x", array), ("rest", list)].map(|(name, ty)| prover.var(name, ty).unwrap());
    let known = [prover.integer(PC).unwrap(), prover.read("(shared.repeated 8)").unwrap()];
    for (form, found) in &survey.forms {
        let encoding = found.encodings.last().unwrap();
        let mut kernel = Kernel { prover: &mut prover, evaluator: open };
        let bytes: Vec<Term> = encoding.iter().map(|&byte| kernel.prover.integer(byte).unwrap()).collect();
        let bytes = kernel.list(&bytes, rest);
        let instruction = kernel.call(&format!("{}.decode", model.name), &[bytes]);
        let run = kernel.call("shared.instruction.run", &[instruction]);
        let behaviour = kernel.apply(run, &[pc, x]);
        let variable = |prover: &mut Prover, index: usize| prover.var(&format!("v{index}"), int).unwrap();
        for item in kernel.unfold(behaviour, rest, variable).unwrap_or_else(|| panic!("{form} gives no literal lists"))
        {
            let (head, mut fields) = kernel.prover.spine(item);
            assert!(kernel.prover.as_builtin(head).is_none(), "{form} has an effect under a condition");
            if kernel.prover.constant_name(head) == Some("shared.effect.Choose") {
                fields[1] = kernel.apply(fields[1], &[pc]);
            }
            for field in fields {
                assert!(kernel.is_plain(field), "{form} leaves {}", kernel.prover.show(field));
            }
        }
        open = std::mem::replace(&mut kernel.evaluator, closed);
        let behaviour = kernel.apply(run, &known);
        let items = kernel.unfold(behaviour, rest, |prover, _| prover.integer(LOADED).unwrap()).unwrap();
        closed = kernel.evaluator;
        let found: Vec<Value> = items.into_iter().map(|item| model.interpreter.value_of(&mut prover, item)).collect();
        let registers = model.interpreter.value_of(&mut prover, known[1]);
        let (loads, effects) = model.behaviour(&model.decode(encoding).unwrap(), PC, registers, LOADED);
        let shown = |values: Vec<Value>| {
            values.iter().map(|value| model.interpreter.show(value, &|_, _| true)).collect::<Vec<_>>()
        };
        assert_eq!(shown(found), shown([loads, effects].concat()), "{form}");
    }
}
