//! Theorems about the instructions of the image.

use std::ops::{Deref, DerefMut};

use proofmark_logic::{Error, Int, Result, Term, Theorem};
use proofmark_object::Isa;
use rustc_hash::FxHashMap;

use super::model::Model;
use super::sections::Sections;
use super::{effects, riscv};
use crate::facts::Facts;
use crate::logic::Logic;
use crate::program::{Place, Program};

/// The variable for the program that every theorem is about.
pub(crate) fn program_variable(logic: &mut Logic) -> Result<Term> {
    let ty = logic.named_type("program", &[])?;
    logic.var("program#", ty)
}

/// The extensions that RISC-V's model knows, C aside.
const EXTENSIONS: [&str; 11] = ["m", "a", "f", "d", "zicond", "zicsr", "zifencei", "zmmul", "zba", "zbb", "zbs"];

/// The ISA that the code is for.
pub(crate) fn isa_term(logic: &mut Logic, isa: &Isa) -> Result<Term> {
    let (mut names, base) = (Vec::new(), isa.machine().base());
    let extensions =
        base.map_or_else(|| EXTENSIONS.into_iter().filter(|name| isa.has(name)).collect(), |_| isa.extensions());
    for name in [base.unwrap_or("i")].into_iter().chain(extensions) {
        let bytes = logic.number(Int::from_be_bytes(name.as_bytes()))?;
        names.push(logic.make("text", &[bytes])?);
    }
    let integer = logic.type_of(names[0]);
    let fields = [logic.number(isa.xlen().bits())?, logic.list(integer, &names)?, logic.boolean(isa.has_c())];
    logic.make("isa", &fields)
}

/// An instruction that the machine can run.
#[derive(Clone, Copy)]
pub(crate) struct Fetched {
    /// `code(c, .., pc, word, length)`.
    pub theorem: Theorem,
    pub pc: Term,
    /// What the model is asked about: RISC-V's encoding, or the function that gives the effects.
    pub word: Term,
    pub length: Term,
}

/// A result, or why the machine cannot run what is there.
pub(crate) type Refusable<T> = std::result::Result<T, String>;

enum Fetcher {
    RiscV(riscv::fetch::Fetcher),
    Effects(effects::fetch::Fetcher),
}

pub(crate) struct Code<'a> {
    sections: Sections<'a>,
    fetcher: Fetcher,
    /// The assumption `targets(p, isa)`.
    pub targets: Theorem,
    /// `text_section(..)` for each section that has been fetched from.
    texts: FxHashMap<usize, Theorem>,
    fetched: FxHashMap<Place, Fetched>,
}

impl<'a> Deref for Code<'a> {
    type Target = Sections<'a>;

    fn deref(&self) -> &Sections<'a> {
        &self.sections
    }
}

impl<'a> DerefMut for Code<'a> {
    fn deref_mut(&mut self) -> &mut Sections<'a> {
        &mut self.sections
    }
}

impl<'a> Code<'a> {
    /// `setting` has the theorems `setting(..)` and `figures(..)`.
    pub fn new(logic: &mut Logic, program: &'a Program, setting: [Theorem; 2], targets: Theorem) -> Result<Self> {
        let fetcher = match program.machine.has_effects() {
            true => Fetcher::Effects(effects::fetch::Fetcher::default()),
            false => Fetcher::RiscV(riscv::fetch::Fetcher::new(program)),
        };
        let (texts, fetched) = Default::default();
        Ok(Self { sections: Sections::new(logic, program, setting)?, fetcher, targets, texts, fetched })
    }

    fn text(&mut self, facts: &mut Facts, model: &mut Model, k: usize) -> Result<Option<Theorem>> {
        if let Some(&known) = self.texts.get(&k) {
            return Ok(Some(known));
        }
        let section = self.section(facts, k)?;
        let rule = facts.by("section_is_text", &[self.setting, self.targets, section])?;
        let rule = model.meet(facts, rule)?;
        let aligned = facts.premise(rule)?;
        let Some((true, aligned)) = facts.settle(aligned)? else { return Ok(None) };
        let text = facts.modus_ponens(rule, aligned)?;
        Ok(Some(*self.texts.entry(k).or_insert(text)))
    }

    /// The address of a place in or just after code that has been fetched from, and `lands(c, modulus, that)`.
    pub fn landing(&mut self, facts: &mut Facts, place: Place) -> Result<(Term, Theorem)> {
        let text = *self.texts.get(&place.section).ok_or_else(|| Error::Missing("a section of code".into()))?;
        let offset = facts.number(place.offset)?;
        let rule = facts.by_with("text_lands", &[text], &[("offset", offset)])?;
        Ok((self.address(facts, place)?, facts.computed(rule)?))
    }

    /// The instruction at a place.
    pub fn fetch(&mut self, facts: &mut Facts, model: &mut Model, place: Place) -> Result<Refusable<Fetched>> {
        if let Some(&known) = self.fetched.get(&place) {
            return Ok(Ok(known));
        } else if !self.program.has_code(place) {
            return Ok(Err("there is no read-only code there".into()));
        }
        let unit = self.program.isa.instruction_alignment();
        let Some(text) = self.text(facts, model, place.section)?.filter(|_| place.offset.is_multiple_of(unit)) else {
            return Ok(Err(format!("that is not known to be a multiple of {unit}; `.balign {unit}` makes it one")));
        };
        let fetched = match &mut self.fetcher {
            Fetcher::RiscV(fetcher) => fetcher.fetch(facts, (model, &mut self.sections), text, place)?,
            Fetcher::Effects(fetcher) => fetcher.fetch(facts, (model, &mut self.sections), text, place)?,
        };
        Ok(fetched.map(|fetched| *self.fetched.entry(place).or_insert(fetched)))
    }
}
