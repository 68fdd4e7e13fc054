//! Evaluates the machine's definition once for each encoding and each register, over variables for all the rest.

use proofmark_logic::{Evaluator, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::REGISTERS;
use crate::logic::Logic;

/// What evaluation leaves for the simplifier and the solver: these may meet operands that are not literals.
const LEFT_ALONE: [&str; 7] = ["shift_left", "shift_right", "bit_and", "bit_or", "bit_xor", "patch", "just"];
const RELOCATED_PARTS: [&str; 4] = ["low_part", "high_part", "branch_part", "jump_part"];
const RELOCATED_FIELDS: [&str; 5] = ["patched_u", "patched_i", "patched_s", "patched_b", "patched_j"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Execute(Term),
    Read(usize),
    Write(usize),
    /// The registers after a call from these.
    AfterCall,
    /// These registers, with the callee-saved ones of an array.
    WithSaved,
}

pub(crate) struct Model {
    evaluator: Evaluator,
    knows_relocations: bool,
    xlen: Term,
    /// A list of registers that are all variables, but for the first.
    file: Term,
    pc: Term,
    value: Term,
    array: Term,
    /// `file == file ==> answer`. Applying one to `x == x` gives the answer for the registers `x`.
    answers: FxHashMap<Question, Theorem>,
}

impl Model {
    pub fn new(logic: &mut Logic, xlen: u32) -> Result<Self> {
        let mut registers = vec![logic.number(0)?];
        for number in 1..REGISTERS {
            registers.push(logic.int_variable(&format!("x#{number}"))?);
        }
        let parts = RELOCATED_PARTS.map(|name| logic.full_name(name));
        let mut evaluator =
            Evaluator::leaving(&LEFT_ALONE.into_iter().chain(parts.iter().map(String::as_str)).collect::<Vec<_>>());
        // With all the equations from the start, every function's proof shares one set of them.
        for name in ["execute", "runnable", "written", "restored", "passes", "stacked", "excerpt", "measures"] {
            let constant = logic.head(name)?;
            evaluator.learn(logic, constant)?;
        }
        let int = logic.int_type();
        Ok(Self {
            evaluator,
            knows_relocations: false,
            xlen: logic.number(xlen)?,
            file: logic.list(int, &registers)?,
            pc: logic.int_variable("pc#")?,
            value: logic.int_variable("value#")?,
            array: logic.array_variable("array#")?,
            answers: FxHashMap::default(),
        })
    }

    /// Derives `term == value`. The term may hold variables, but none of the user's definitions.
    pub fn evaluate(&mut self, logic: &mut Logic, term: Term) -> Result<Theorem> {
        self.evaluator.evaluate(logic, term)
    }

    /// Meets a first premise `e == value` by evaluating `e`.
    pub fn meet(&mut self, logic: &mut Logic, implication: Theorem) -> Result<Theorem> {
        let subject = logic.premise_subject(implication)?;
        let equation = self.evaluate(logic, subject)?;
        logic.apply(implication, &[equation], &[])
    }

    /// Lets evaluation decode words whose immediate the linker fills in.
    pub fn expect_relocations(&mut self, logic: &mut Logic) -> Result<()> {
        if !std::mem::replace(&mut self.knows_relocations, true) {
            for name in RELOCATED_FIELDS {
                let lemma = logic.lemma(name)?;
                logic.conjuncts(lemma)?.into_iter().try_for_each(|equation| self.evaluator.add(logic, equation))?;
            }
        }
        Ok(())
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
                let registers = logic.make("nth", &[self.file])?;
                let term = match question {
                    Question::Execute(word) => logic.make("execute", &[self.xlen, word, self.pc, registers])?,
                    Question::Read(number) => logic.element(registers, number)?,
                    Question::Write(number) => {
                        let number = logic.number(number)?;
                        logic.make("written", &[self.file, number, self.value])?
                    }
                    Question::AfterCall => logic.make("restored", &[registers, self.array])?,
                    Question::WithSaved => logic.make("restored", &[self.array, registers])?,
                };
                let (equation, same) = (self.evaluate(logic, term)?, logic.equals(self.file, self.file)?);
                *self.answers.entry(question).or_insert(logic.discharge(same, equation)?)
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

    /// Derives `restored(nth(file), after) == file'`.
    pub fn after_call(&mut self, logic: &mut Logic, file: Term, after: Term) -> Result<Theorem> {
        self.answer(logic, Question::AfterCall, file, &[(self.array, after)])
    }

    /// Derives `restored(entry, nth(file)) == file'`.
    pub fn with_saved(&mut self, logic: &mut Logic, file: Term, entry: Term) -> Result<Theorem> {
        self.answer(logic, Question::WithSaved, file, &[(self.array, entry)])
    }
}
