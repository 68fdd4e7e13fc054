//! Theorems about the instructions and constants of the image.
//!
//! They rest on assumptions about just the sections, pieces and symbols that a function uses. `claims` proves those
//! from the whole image, so the cost of a function's proof does not depend on the size of the file.

use proofmark_check::image::{Field, Relocation};
use proofmark_logic::{Builtin, Error, Int, Result, Term, Theorem};
use proofmark_object::Isa;
use rustc_hash::FxHashMap;

use super::dialect::Dialect;
use super::model::Model;
use crate::facts::Facts;
use crate::logic::Logic;
use crate::program::{Place, Program};

/// The variable for the program that every theorem is about.
pub(crate) fn program_variable(logic: &mut Logic) -> Result<Term> {
    let ty = logic.named_type("program", &[])?;
    logic.var("program#", ty)
}

/// The extensions that the model knows, C aside.
const EXTENSIONS: [&str; 11] = ["m", "a", "f", "d", "zicond", "zicsr", "zifencei", "zmmul", "zba", "zbb", "zbs"];

/// The ISA that the code is for.
pub(crate) fn isa_term(logic: &mut Logic, isa: &Isa) -> Result<Term> {
    let mut names = Vec::new();
    for name in ["i"].into_iter().chain(EXTENSIONS.into_iter().filter(|name| isa.has(name))) {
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
    /// `code(c, xlen, modulus, pc, word, length)`.
    pub theorem: Theorem,
    pub pc: Term,
    pub word: Term,
    pub length: Term,
}

pub(crate) struct Code<'a> {
    program: &'a Program,
    p: Term,
    isa: Term,
    dialect: Dialect,
    /// `setting(c, p, xlen, modulus)`.
    setting: Theorem,
    targets: Theorem,
    /// `has_section(..)` for each section that has been met, and the section at each `p.layout[k]`.
    sections: FxHashMap<usize, Theorem>,
    starts: FxHashMap<Term, usize>,
    texts: FxHashMap<usize, Theorem>,
    pieces: FxHashMap<Place, Theorem>,
    fetched: FxHashMap<Place, Fetched>,
    runnable: FxHashMap<Term, Theorem>,
}

impl<'a> Code<'a> {
    pub fn new(logic: &mut Logic, program: &'a Program, setting: Theorem, targets: Theorem) -> Result<Self> {
        Ok(Self {
            program,
            p: program_variable(logic)?,
            isa: isa_term(logic, &program.isa)?,
            dialect: Dialect::new(program),
            setting,
            targets,
            sections: FxHashMap::default(),
            starts: FxHashMap::default(),
            texts: FxHashMap::default(),
            pieces: FxHashMap::default(),
            fetched: FxHashMap::default(),
            runnable: FxHashMap::default(),
        })
    }

    /// `p.layout[k]`, of which the simplifier then knows the range, the alignment, and the value if that is fixed.
    pub fn start(&mut self, facts: &mut Facts, k: usize) -> Result<Term> {
        let layout = facts.make("program.layout", &[self.p])?;
        let start = facts.element(layout, k)?;
        if self.starts.insert(start, k).is_some() {
            return Ok(start);
        }
        let section = &self.program.image.sections[k];
        let figures = [facts.number(k)?, facts.number(section.size)?, facts.number(section.alignment)?];
        let flags = [section.writable, section.executable].map(|flag| facts.boolean(flag));
        let statement = facts.make("has_section", &[&[self.p], &figures[..], &flags].concat())?;
        let assumed = facts.logic.assume(statement)?;
        self.sections.insert(k, assumed);
        if let Some(address) = section.address {
            let address = facts.number(address)?;
            let statement = facts.equals(start, address)?;
            let assumed = facts.logic.assume(statement)?;
            facts.rewrite_by(assumed)?;
        } else {
            let bounds = facts.by("section_bounds", &[self.setting, assumed])?;
            for fact in facts.conjuncts(bounds)? {
                facts.note(fact)?;
                facts.attach(start, fact);
            }
        }
        Ok(start)
    }

    /// The assumption `targets(p, isa)`.
    pub fn targets(&self) -> Theorem {
        self.targets
    }

    /// The section whose start a term is.
    pub fn section_at(&self, start: Term) -> Option<usize> {
        self.starts.get(&start).copied()
    }

    /// `has_section(p, k, ..)`.
    pub fn section(&mut self, facts: &mut Facts, k: usize) -> Result<Theorem> {
        self.start(facts, k)?;
        Ok(self.sections[&k])
    }

    /// `p.layout[k] + offset`.
    pub fn address(&mut self, facts: &mut Facts, place: Place) -> Result<Term> {
        let (start, offset) = (self.start(facts, place.section)?, facts.number(place.offset)?);
        facts.plus(start, offset)
    }

    /// `address_of(p, name) == p.layout[k] + offset`, which the simplifier then uses.
    pub fn symbol(&mut self, facts: &mut Facts, name: &str) -> Result<Theorem> {
        let symbol = self.program.image.symbols.get(name.as_bytes()).ok_or_else(|| Error::Missing(name.to_owned()))?;
        let address = self.address(facts, Place { section: symbol.section, offset: symbol.offset })?;
        let name = facts.symbol_name(name)?;
        let left = facts.make("address_of", &[self.p, name])?;
        let statement = facts.equals(left, address)?;
        let assumed = facts.logic.assume(statement)?;
        facts.rewrite_by(assumed)?;
        Ok(assumed)
    }

    /// The relocation that covers a place, and where it starts.
    pub fn relocation(&self, place: Place) -> Option<(u64, Relocation)> {
        let section = &self.program.image.sections[place.section];
        let (start, _) = section.piece(place.offset);
        section.relocations.get(&start).map(|&found| (start, found))
    }

    /// `has_bytes(..)` for the piece that holds a place.
    pub fn piece(&mut self, facts: &mut Facts, place: Place) -> Result<Theorem> {
        let section = &self.program.image.sections[place.section];
        let (start, end) = section.piece(place.offset);
        if let Some(&known) = self.pieces.get(&Place { offset: start, ..place }) {
            return Ok(known);
        }
        let extent = [self.p, facts.number(place.section)?, facts.number(start)?, facts.number(end)?];
        let bytes = facts.number(section.number(start, end))?;
        let theorem = match section.relocations.get(&start) {
            Some(relocation) => self.relocated_piece(facts, &extent, bytes, relocation)?,
            None => {
                let statement = facts.make("has_bytes", &[&extent[..], &[bytes]].concat())?;
                facts.logic.assume(statement)?
            }
        };
        Ok(*self.pieces.entry(Place { offset: start, ..place }).or_insert(theorem))
    }

    /// What the linker computes for a relocation.
    pub fn relocation_value(&mut self, facts: &mut Facts, relocation: &Relocation) -> Result<Term> {
        let (plus, minus) = (self.start(facts, relocation.plus)?, self.start(facts, relocation.minus)?);
        let (difference, addend) = (facts.minus(plus, minus)?, facts.number(relocation.addend)?);
        facts.plus(difference, addend)
    }

    fn relocated_piece(
        &mut self,
        facts: &mut Facts,
        extent: &[Term],
        bytes: Term,
        relocation: &Relocation,
    ) -> Result<Theorem> {
        let field = facts.named_constant(&format!("field.{:?}", relocation.field))?;
        let value = self.relocation_value(facts, relocation)?;
        let patched = facts.make("patch", &[field, bytes, value])?;
        let (isa, has) =
            (facts.make("program.isa", &[self.p])?, facts.make("has_bytes", &[extent, &[patched]].concat())?);
        let xlen = facts.make("isa.xlen", &[isa])?;
        let reaches = facts.make("reachable", &[xlen, field, value])?;
        let statement = facts.binary(Builtin::And, has, reaches)?;
        let assumed = facts.logic.assume(statement)?;
        let rule = match relocation.field {
            Field::FieldU => "high_part_reaches",
            Field::FieldB => "branch_part_reaches",
            Field::FieldJ => "jump_part_reaches",
            Field::Field32 => "word_part_reaches",
            Field::FieldI | Field::FieldS | Field::Field64 => return facts.left_conjunct(assumed),
        };
        let reaches = facts.right_conjunct(assumed)?;
        let gives_back = facts.by(rule, &[self.setting, reaches])?;
        let (field, _) = facts.equation(gives_back)?;
        if relocation.field == Field::Field32 {
            let normal = facts.simplify(field)?;
            let back = facts.symmetry(normal)?;
            let gives_back = facts.transitivity(back, gives_back)?;
            facts.rewrite_everywhere(gives_back)?;
        } else {
            facts.rewrite_by(gives_back)?;
        }
        facts.left_conjunct(assumed)
    }

    /// Derives `load(section_bytes(p, k), offset, size) == value`, if that is a literal or one whole relocated word.
    pub fn read(&mut self, facts: &mut Facts, model: &mut Model, place: Place, size: u64) -> Result<Option<Theorem>> {
        let (_, end) = self.program.image.sections[place.section].piece(place.offset);
        let piece = self.piece(facts, place)?;
        let rule = match self.relocation(place) {
            Some((start, _)) if (start, end) != (place.offset, place.offset + size) => return Ok(None),
            Some((_, Relocation { field: Field::Field32 | Field::Field64, .. })) => {
                let figures = [("size", facts.number(size)?), ("span", facts.number(Int::ONE << (8 * size as usize))?)];
                facts.by_with("read_piece", &[piece], &figures)?
            }
            Some(_) => {
                model.expect_relocations(facts)?;
                facts.by("read_relocated", &[piece])?
            }
            None if place.offset + size <= end => {
                let extent = [("offset", facts.number(place.offset)?), ("size", facts.number(size)?)];
                facts.by_with("read_bytes", &[piece], &extent)?
            }
            None if size == 4 => return self.read_halves(facts, model, place),
            None => return Ok(None),
        };
        model.meet(facts, rule).map(Some)
    }

    /// With compressed code, an instruction may start in one piece and end in the next.
    fn read_halves(&mut self, facts: &mut Facts, model: &mut Model, place: Place) -> Result<Option<Theorem>> {
        let low = self.read(facts, model, place, 2)?;
        let (Some(low), Some(high)) = (low, self.read(facts, model, Place { offset: place.offset + 2, ..place }, 2)?)
        else {
            return Ok(None);
        };
        let word = facts.number(self.program.image.sections[place.section].number(place.offset, place.offset + 4))?;
        let rule = facts.by_with("load_halves", &[low, high], &[("word", word)])?;
        facts.computed(rule).map(Some)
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

    /// The instruction at a place, or why the machine cannot run one there.
    pub fn fetch(
        &mut self,
        facts: &mut Facts,
        model: &mut Model,
        place: Place,
    ) -> Result<std::result::Result<Fetched, String>> {
        if let Some(&known) = self.fetched.get(&place) {
            return Ok(Ok(known));
        }
        let Some(encoding @ (_, length)) = self.program.word(place) else {
            return Ok(Err("there is no read-only code there".into()));
        };
        let unit = if self.program.isa.has_c() { 2 } else { 4 };
        let Some(text) = self.text(facts, model, place.section)?.filter(|_| place.offset.is_multiple_of(unit)) else {
            return Ok(Err(format!("that is not known to be a multiple of {unit}; `.balign {unit}` makes it one")));
        };
        let Some(read) = self.read(facts, model, place, length)? else {
            return Ok(Err("a relocation covers part of it".into()));
        };
        if self.relocation(place).is_some_and(|(_, found)| matches!(found.field, Field::Field32 | Field::Field64)) {
            return Ok(Err("it is data that the linker fills in".into()));
        }
        if let Some(cause) = self.dialect.refusal(facts, self.program.xlen(), encoding)? {
            return Ok(Err(format!("`{}` {cause}", self.program.instruction_text(place))));
        }
        let (word, length) = (facts.right(read)?, facts.number(length)?);
        let runnable = match self.runnable.get(&word) {
            Some(&known) => known,
            None => {
                let question = facts.make("runnable", &[self.isa, word, length])?;
                *self.runnable.entry(word).or_insert(model.evaluate(facts, question)?)
            }
        };
        if facts.right(runnable)? != facts.boolean(true) {
            let text = self.program.instruction_text(place);
            return Ok(Err(format!("`{text}` needs an extension that {} lacks", self.program.isa)));
        }
        let rule = facts.by("fetch", &[text, read, runnable])?;
        let fetched = Fetched { theorem: facts.computed(rule)?, pc: self.address(facts, place)?, word, length };
        Ok(Ok(*self.fetched.entry(place).or_insert(fetched)))
    }
}
