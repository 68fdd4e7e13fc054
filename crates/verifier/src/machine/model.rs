//! Evaluates the machine's definition once for each encoding and each register, over variables for all the rest.

use std::rc::Rc;

use proofmark_logic::{Error, Evaluator, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::effects;
use super::effects::behaviour::{Behaviour, loaded};
use crate::logic::Logic;

/// What RISC-V's decoder reads from a field that a linker fills in.
const RELOCATED_PARTS: [&str; 4] = ["low_part", "high_part", "branch_part", "jump_part"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Execute(Term),
    Read(usize),
    Write(usize),
    /// The registers after so many first effects of a list, which set none after the one that is given.
    SetFirst(Term, usize, usize),
    /// The registers after a call from these.
    AfterCall,
    /// These registers, with the callee-saved ones of an array.
    WithSaved,
}

/// An instruction's behaviour over a pattern of registers. Each theorem is `pattern == pattern ==> ..`.
pub(crate) struct Template {
    theorem: Theorem,
    /// For each way through its conditions, its effects and its chosen values.
    cases: Vec<(Vec<bool>, Theorem, Vec<Theorem>)>,
}

pub(crate) struct Model {
    /// RISC-V's. The other machines share one with their outlines.
    evaluator: Option<Evaluator>,
    knows_relocations: bool,
    xlen: Term,
    /// Lists of registers, by how many of the first are variables of their own.
    patterns: FxHashMap<usize, Term>,
    pc: Term,
    value: Term,
    array: Term,
    /// `pattern == pattern ==> answer`. Applying one to `x == x` gives the answer for the registers `x`.
    answers: FxHashMap<Question, Theorem>,
    templates: FxHashMap<Term, Rc<Template>>,
}

impl Model {
    pub fn new(logic: &mut Logic, xlen: u32) -> Result<Self> {
        Ok(Self {
            evaluator: (!logic.machine.has_effects()).then(|| riscv_evaluator(logic)).transpose()?,
            knows_relocations: false,
            xlen: logic.number(xlen)?,
            patterns: FxHashMap::default(),
            pc: logic.int_variable("pc#")?,
            value: logic.int_variable("value#")?,
            array: logic.array_variable("array#")?,
            answers: FxHashMap::default(),
            templates: FxHashMap::default(),
        })
    }

    /// Derives `term == value`. The term may hold variables, but none of the user's definitions.
    pub fn evaluate(&mut self, logic: &mut Logic, term: Term) -> Result<Theorem> {
        match &mut self.evaluator {
            Some(evaluator) => evaluator.evaluate(logic, term),
            None => effects::evaluate(logic, term),
        }
    }

    /// Meets a first premise `e == value` by evaluating `e`.
    pub fn meet(&mut self, logic: &mut Logic, implication: Theorem) -> Result<Theorem> {
        let subject = logic.premise_subject(implication)?;
        let equation = self.evaluate(logic, subject)?;
        logic.apply(implication, &[equation], &[])
    }

    /// Proves a statement that evaluates to `true`.
    pub fn confirm(&mut self, logic: &mut Logic, name: &'static str, arguments: &[Term]) -> Result<Theorem> {
        let statement = logic.make(name, arguments)?;
        let equation = self.evaluate(logic, statement)?;
        logic.from_equals_true(equation)
    }

    /// Lets evaluation decode words whose immediate the linker fills in.
    pub fn expect_relocations(&mut self, logic: &mut Logic) -> Result<()> {
        if let Some(evaluator) = &mut self.evaluator
            && !std::mem::replace(&mut self.knows_relocations, true)
        {
            for name in logic.machine.relocation_lemmas {
                let lemma = logic.lemma(name)?;
                logic.conjuncts(lemma)?.into_iter().try_for_each(|equation| evaluator.add(logic, equation))?;
            }
        }
        Ok(())
    }

    /// The variable for the registers that a pattern does not spell out.
    fn others(logic: &mut Logic) -> Result<Term> {
        let int = logic.int_type();
        let list = logic.named_type("list", &[int])?;
        logic.var("others#", list)
    }

    /// A list with variables for at least the first `count` registers. The cost of an answer follows their number.
    fn pattern(&mut self, logic: &mut Logic, count: usize) -> Result<Term> {
        let (machine, all) = (logic.machine, logic.machine.names.len());
        let count = if machine.has_effects() { count } else { all };
        if let Some(&known) = self.patterns.get(&count) {
            return Ok(known);
        }
        let mut register = |number| match machine.zero == Some(number) {
            true => logic.number(0),
            false => logic.int_variable(&format!("x#{number}")),
        };
        let registers = (0..count).map(&mut register).collect::<Result<Vec<_>>>()?;
        let int = logic.int_type();
        let end = if count < all { Self::others(logic)? } else { logic.list(int, &[])? };
        Ok(*self.patterns.entry(count).or_insert(logic.before(&registers, end)?))
    }

    fn answer(
        &mut self,
        logic: &mut Logic,
        question: Question,
        file: Term,
        values: &[(Term, Term)],
    ) -> Result<Theorem> {
        let general = match self.answers.get(&question) {
            Some(&known) => known,
            None => {
                let count = match question {
                    Question::Read(last) | Question::Write(last) | Question::SetFirst(.., last) => last + 1,
                    _ => logic.machine.names.len(),
                };
                let pattern = self.pattern(logic, count)?;
                let registers = logic.make("nth", &[pattern])?;
                let term = match question {
                    Question::Execute(word) => logic.make("execute", &[self.xlen, word, self.pc, registers])?,
                    Question::Read(number) => logic.element(registers, number)?,
                    Question::Write(number) => {
                        let number = logic.number(number)?;
                        logic.make("written", &[pattern, number, self.value])?
                    }
                    Question::SetFirst(effects, count, _) => {
                        let operands = [logic.number(1_u128 << 64)?, logic.number(count)?, effects, pattern];
                        logic.make("set_first", &operands)?
                    }
                    Question::AfterCall => logic.make("restored", &[registers, self.array])?,
                    Question::WithSaved => logic.make("restored", &[self.array, registers])?,
                };
                let equation = self.evaluate(logic, term)?;
                *self.answers.entry(question).or_insert(for_any(logic, pattern, equation)?)
            }
        };
        let same = logic.reflexivity(file)?;
        logic.apply(general, &[same], values)
    }

    /// Derives `execute(xlen, word, pc, nth(file)) == action`.
    pub fn execute(&mut self, logic: &mut Logic, word: Term, pc: Term, file: Term) -> Result<Theorem> {
        self.answer(logic, Question::Execute(word), file, &[(self.pc, pc)])
    }

    /// Derives `nth(file, register) == value`.
    pub fn read(&mut self, logic: &mut Logic, file: Term, register: usize) -> Result<Theorem> {
        self.answer(logic, Question::Read(register), file, &[])
    }

    /// Derives `written(file, register, value) == file'`.
    pub fn write(&mut self, logic: &mut Logic, file: Term, register: usize, value: Term) -> Result<Theorem> {
        self.answer(logic, Question::Write(register), file, &[(self.value, value)])
    }

    /// Derives `set_first(.., effects, file) == Progress(rest, file')`, where `effects` are these `Set`s before `rest`.
    pub fn write_all(&mut self, logic: &mut Logic, file: Term, sets: &[(usize, Term)], rest: Term) -> Result<Theorem> {
        let (mut effects, mut values, list) = (Vec::new(), Vec::new(), logic.type_of(rest));
        for (index, &(register, value)) in sets.iter().enumerate() {
            let operands = [logic.number(register)?, logic.int_variable(&format!("value#{index}"))?];
            effects.push(logic.make("effect.Set", &operands)?);
            values.push((operands[1], value));
        }
        values.push((logic.var("effects#", list)?, rest));
        let (effects, last) = (logic.before(&effects, values[sets.len()].0)?, sets.iter().map(|set| set.0).max());
        self.answer(logic, Question::SetFirst(effects, sets.len(), last.unwrap_or(0)), file, &values)
    }

    /// Derives `restored(nth(file), after) == file'`.
    pub fn after_call(&mut self, logic: &mut Logic, file: Term, after: Term) -> Result<Theorem> {
        self.answer(logic, Question::AfterCall, file, &[(self.array, after)])
    }

    /// Derives `restored(entry, nth(file)) == file'`.
    pub fn with_saved(&mut self, logic: &mut Logic, file: Term, entry: Term) -> Result<Theorem> {
        self.answer(logic, Question::WithSaved, file, &[(self.array, entry)])
    }

    fn template(&mut self, logic: &mut Logic, run: Term) -> Result<Rc<Template>> {
        if let Some(known) = self.templates.get(&run) {
            return Ok(known.clone());
        }
        for count in [logic.machine.first_vector, logic.machine.names.len()] {
            let (pattern, others) = (self.pattern(logic, count)?, Self::others(logic)?);
            let registers = logic.make("nth", &[pattern])?;
            let Behaviour { theorem, cases, parts } = Behaviour::new(logic, run, self.pc, registers)?;
            if parts.iter().try_fold(false, |found, &part| Ok::<_, Error>(found || logic.occurs(others, part)?))? {
                continue;
            }
            let mut template = Template { theorem: for_any(logic, pattern, theorem)?, cases: Vec::new() };
            for case in cases {
                let choices = case.choices.iter().map(|&one| for_any(logic, pattern, one)).collect::<Result<_>>()?;
                template.cases.push((case.way, for_any(logic, pattern, case.effects)?, choices));
            }
            return Ok(self.templates.entry(run).or_insert(template.into()).clone());
        }
        Err(Error::form("an instruction that keeps to the registers", run))
    }

    /// Derives `run(pc, nth(file)) == behaviour(loads, given)`, or the same under `if`.
    pub fn behaviour(&mut self, logic: &mut Logic, run: Term, pc: Term, file: Term) -> Result<Theorem> {
        let (template, same) = (self.template(logic, run)?, logic.reflexivity(file)?);
        logic.apply(template.theorem, &[same], &[(self.pc, pc)])
    }

    /// Derives `given(values) == effects` for one way through those conditions, and the equations of its choices.
    pub fn effects(
        &mut self,
        logic: &mut Logic,
        [run, pc, file]: [Term; 3],
        way: &[bool],
        values: &[Term],
    ) -> Result<(Theorem, Vec<Theorem>)> {
        let (template, same) = (self.template(logic, run)?, logic.reflexivity(file)?);
        let (_, effects, choices) =
            template.cases.iter().find(|case| case.0 == way).ok_or(Error::form("a case", run))?;
        let mut pairs = vec![(self.pc, pc)];
        for (index, &value) in values.iter().enumerate() {
            pairs.push((loaded(logic, index)?, value));
        }
        let choices = choices.iter().map(|&choice| logic.apply(choice, &[same], &pairs)).collect::<Result<_>>()?;
        Ok((logic.apply(*effects, &[same], &pairs)?, choices))
    }
}

/// Derives `pattern == pattern ==> theorem`.
fn for_any(logic: &mut Logic, pattern: Term, theorem: Theorem) -> Result<Theorem> {
    let same = logic.equals(pattern, pattern)?;
    logic.discharge(same, theorem)
}

fn riscv_evaluator(logic: &mut Logic) -> Result<Evaluator> {
    let parts = RELOCATED_PARTS.map(|name| logic.full_name(name));
    let mut evaluator = Evaluator::leaving(
        &logic.machine.left_alone.iter().copied().chain(parts.iter().map(String::as_str)).collect::<Vec<_>>(),
    );
    // With all the equations from the start, every function's proof shares one set of them.
    for name in ["execute", "runnable", "written", "restored", "passes", "stacked", "excerpt", "measures"] {
        let constant = logic.head(name)?;
        evaluator.learn(logic, constant)?;
    }
    Ok(evaluator)
}
