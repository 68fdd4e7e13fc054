//! Theorems about the sections, symbols and bytes of the image.
//!
//! They rest on assumptions about just the sections, pieces and symbols that a function uses. `claims` proves those
//! from the whole image, so the cost of a function's proof does not depend on the size of the file.

use proofmark_check::image::{Field, Relocation};
use proofmark_logic::{Builtin, Error, Int, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::code::{isa_term, program_variable};
use super::model::Model;
use crate::facts::Facts;
use crate::logic::Logic;
use crate::program::{Place, Program};

pub(crate) struct Sections<'a> {
    pub program: &'a Program,
    p: Term,
    pub isa: Term,
    /// `setting(c, p, xlen, modulus)`, and the part of it that every machine has.
    pub(super) setting: Theorem,
    figures: Theorem,
    /// `has_section(..)` for each section that has been met, and the section at each `p.layout[k]`.
    sections: FxHashMap<usize, Theorem>,
    starts: FxHashMap<Term, usize>,
    pieces: FxHashMap<Place, Theorem>,
}

/// `fixup(form, plus, minus, addend)`.
pub(crate) fn fixup(logic: &mut Logic, relocation: &Relocation) -> Result<Term> {
    let form = logic.named_constant(&relocation.field.constant())?;
    let figures = [logic.number(relocation.plus)?, logic.number(relocation.minus)?, logic.number(relocation.addend)?];
    logic.make("fixup", &[&[form][..], &figures].concat())
}

impl<'a> Sections<'a> {
    pub fn new(logic: &mut Logic, program: &'a Program, [setting, figures]: [Theorem; 2]) -> Result<Self> {
        let (p, isa, (sections, starts, pieces)) =
            (program_variable(logic)?, isa_term(logic, &program.isa)?, Default::default());
        Ok(Self { program, p, isa, setting, figures, sections, starts, pieces })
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
            let bounds = facts.by("section_bounds", &[self.figures, assumed])?;
            for fact in facts.conjuncts(bounds)? {
                facts.note(fact)?;
                facts.attach(start, fact);
            }
        }
        Ok(start)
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
            Some(relocation) if self.program.machine.has_effects() => {
                self.filled_piece(facts, &extent, bytes, relocation)?
            }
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
        let field = facts.named_constant(&relocation.field.constant())?;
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
            _ => return facts.left_conjunct(assumed),
        };
        let reaches = facts.right_conjunct(assumed)?;
        let gives_back = facts.by(rule, &[self.setting, reaches])?;
        read_back(facts, relocation.field, gives_back)?;
        facts.left_conjunct(assumed)
    }

    /// The same on the other machines, where the lemma about a form has its name.
    fn filled_piece(
        &mut self,
        facts: &mut Facts,
        extent: &[Term],
        bytes: Term,
        relocation: &Relocation,
    ) -> Result<Theorem> {
        [relocation.plus, relocation.minus].into_iter().try_for_each(|k| self.start(facts, k).map(drop))?;
        let fixup = fixup(facts, relocation)?;
        let statement = facts.make("has_fixup", &[extent, &[bytes, fixup]].concat())?;
        let assumed = facts.logic.assume(statement)?;
        let mut filled = facts.by("filled_in", &[assumed])?;
        for _ in ["value", "word"] {
            let subject = facts.premise_subject(filled)?;
            let equation = super::effects::evaluate(facts, subject)?;
            filled = facts.apply(filled, &[equation], &[])?;
        }
        if relocation.field != Field::Absolute64 {
            let rule = facts.theorem(&format!("logic.{}_reaches", relocation.field.constant()))?;
            let reaches = facts.right_conjunct(filled)?;
            let gives_back = facts.apply(rule, &[reaches], &[])?;
            read_back(facts, relocation.field, gives_back)?;
        }
        facts.left_conjunct(filled)
    }

    /// Derives `load(section_bytes(p, k), offset, size) == value`, if that is a literal or one whole relocated word.
    pub fn read(&mut self, facts: &mut Facts, model: &mut Model, place: Place, size: u64) -> Result<Option<Theorem>> {
        let (_, end) = self.program.image.sections[place.section].piece(place.offset);
        let piece = self.piece(facts, place)?;
        let rule = match self.program.relocation(place) {
            Some((start, _)) if (start, end) != (place.offset, place.offset + size) => return Ok(None),
            Some((_, relocation)) if relocation.field.is_data() => {
                let figures = [("size", facts.number(size)?), ("span", facts.number(Int::ONE << (8 * size as usize))?)];
                facts.by_with("read_piece", &[piece], &figures)?
            }
            Some(_) if self.program.machine.has_effects() => return Ok(None),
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
}

/// Has the simplifier replace what a field makes of a value by that value.
fn read_back(facts: &mut Facts, field: Field, gives_back: Theorem) -> Result<()> {
    if !field.is_data() {
        return facts.rewrite_by(gives_back);
    }
    let normal = facts.simplify(facts.equation(gives_back)?.0)?;
    let back = facts.symmetry(normal)?;
    let gives_back = facts.transitivity(back, gives_back)?;
    facts.rewrite_everywhere(gives_back)
}
