//! From a section's bytes to the theorem that RISC-V's model finds an instruction there, and can run it.

use proofmark_logic::{Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::dialect::Dialect;
use crate::facts::Facts;
use crate::machine::code::{Fetched, Refusable};
use crate::machine::model::Model;
use crate::machine::sections::Sections;
use crate::program::{Place, Program};

pub(crate) struct Fetcher {
    dialect: Dialect,
    /// `runnable(isa, word, length) == ..` for each word.
    runnable: FxHashMap<Term, Theorem>,
}

impl Fetcher {
    pub fn new(program: &Program) -> Self {
        Self { dialect: Dialect::new(program), runnable: FxHashMap::default() }
    }

    /// `text` is `text_section(..)` for the place's section.
    pub fn fetch(
        &mut self,
        facts: &mut Facts,
        (model, sections): (&mut Model, &mut Sections<'_>),
        text: Theorem,
        place: Place,
    ) -> Result<Refusable<Fetched>> {
        let program = sections.program;
        let Some(encoding @ (_, length)) = program.word(place) else {
            return Ok(Err("there is no read-only code there".into()));
        };
        let Some(read) = sections.read(facts, model, place, length)? else {
            return Ok(Err("a relocation covers part of it".into()));
        };
        if program.relocation(place).is_some_and(|(_, found)| found.field.is_data()) {
            return Ok(Err("it is data that the linker fills in".into()));
        }
        if let Some(cause) = self.dialect.refusal(facts, program.xlen(), encoding)? {
            return Ok(Err(format!("`{}` {cause}", program.instruction_text(place))));
        }
        let (word, length) = (facts.right(read)?, facts.number(length)?);
        let runnable = match self.runnable.get(&word) {
            Some(&known) => known,
            None => {
                let question = facts.make("runnable", &[sections.isa, word, length])?;
                *self.runnable.entry(word).or_insert(model.evaluate(facts, question)?)
            }
        };
        if facts.right(runnable)? != facts.boolean(true) {
            let text = program.instruction_text(place);
            return Ok(Err(format!("`{text}` needs an extension that {} lacks", program.isa)));
        }
        let rule = facts.by("fetch", &[text, read, runnable])?;
        Ok(Ok(Fetched { theorem: facts.computed(rule)?, pc: sections.address(facts, place)?, word, length }))
    }
}
