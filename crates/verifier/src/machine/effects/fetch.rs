//! From a section's bytes to the theorem that a model finds an instruction there, and can run it.

use proofmark_logic::{Error, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::{Decoded, evaluate, small};
use crate::facts::Facts;
use crate::machine::code::{Fetched, Refusable};
use crate::machine::model::Model;
use crate::machine::sections::Sections;
use crate::program::{Place, Program};

#[derive(Default)]
pub(crate) struct Fetcher {
    /// `forall rest :: decode(followed(bytes, rest)) == instruction(..)`, for each list of bytes.
    decodings: FxHashMap<Term, (Theorem, Decoded)>,
}

impl Fetcher {
    /// `text` is `text_section(..)` for the place's section.
    pub fn fetch(
        &mut self,
        facts: &mut Facts,
        (model, sections): (&mut Model, &mut Sections<'_>),
        text: Theorem,
        place: Place,
    ) -> Result<Refusable<Fetched>> {
        let program = sections.program;
        let Some(stored) = Decoded::first(facts, program.code(place))? else { return Ok(Err(lacking(program, place))) };
        let extension = stored.extension_name(facts);
        if Some(&extension[..]) != program.isa.machine().base() && !program.isa.has(&extension) {
            let (text, isa) = (program.instruction_text(place), &program.isa);
            return Ok(Err(format!("`{text}` needs the extension `{extension}`: say `--march {isa}+{extension}`")));
        }
        let length = small(facts, stored.length)? as u64;
        let Some(spelled) = spell(facts, (model, sections), place, length)? else {
            return Ok(Err("a relocation covers part of it, and part of another".into()));
        };
        let statement = facts.conclusion(spelled);
        let [_, _, _, _, bytes] = facts.parts("spells", statement).ok_or(Error::form("some bytes", statement))?;
        let Some((decoding, decoded)) = self.decode(facts, bytes)?.filter(|found| found.1.length == stored.length)
        else {
            return Ok(Err(format!("`{}` has a relocation that does not suit it", program.instruction_text(place))));
        };
        let rule = facts.by("fetch", &[text, spelled, decoding])?;
        let (theorem, pc) = (model.meet(facts, rule)?, sections.address(facts, place)?);
        Ok(Ok(Fetched { theorem, pc, word: decoded.run, length: decoded.length }))
    }

    fn decode(&mut self, facts: &mut Facts, bytes: Term) -> Result<Option<(Theorem, Decoded)>> {
        if let Some(&known) = self.decodings.get(&bytes) {
            return Ok(Some(known));
        }
        let list = facts.type_of(bytes);
        let rest = facts.var("rest#", list)?;
        let followed = facts.full_name("followed");
        let window = facts.named_call(&followed, &[bytes, rest])?;
        let call = facts.make("architecture.decode", &[window])?;
        let equation = evaluate(facts, call)?;
        let instruction = facts.right(equation)?;
        let straddling = facts.head("straddling")?;
        let is_stuck = facts.occurs(rest, instruction)? || facts.occurs(straddling, instruction)?;
        let Some(decoded) = Decoded::of(facts, instruction).filter(|_| !is_stuck) else { return Ok(None) };
        Ok(Some(*self.decodings.entry(bytes).or_insert((facts.generalize(rest, equation)?, decoded))))
    }
}

/// Why the model has no instruction at a place.
fn lacking(program: &Program, place: Place) -> String {
    let Some(listed) = proofmark_object::list(&program.isa, program.code(place)) else {
        return "there is no read-only code there".into();
    };
    let extension = listed.extension.map_or(String::new(), |name| format!(", of the extension `{name}`,"));
    format!("`{}`{extension} is not an instruction that the model has", listed.text)
}

/// Derives `spells(p, k, offset, count, bytes)`, unless only a part of a relocated word lies among those bytes.
fn spell(
    facts: &mut Facts,
    (model, sections): (&mut Model, &mut Sections<'_>),
    place: Place,
    count: u64,
) -> Result<Option<Theorem>> {
    let (start, end) = sections.program.image.sections[place.section].piece(place.offset);
    let (piece, size) = (sections.piece(facts, place)?, count.min(end - place.offset));
    let extent = [("offset", facts.number(place.offset)?), ("count", facts.number(size)?)];
    let rule = match sections.program.relocation(place) {
        Some(_) if (start, end) != (place.offset, place.offset + size) => return Ok(None),
        Some(_) => facts.by_with("spell_word", &[piece], &extent).and_then(|rule| facts.computed(rule))?,
        None => facts.by_with("spell_piece", &[piece], &extent)?,
    };
    let first = model.meet(facts, rule)?;
    if size == count {
        return Ok(Some(first));
    }
    let Some(others) = spell(facts, (model, sections), Place { offset: end, ..place }, count - size)? else {
        return Ok(None);
    };
    let count = facts.number(count)?;
    let rule = facts.by_with("spell_on", &[first, others], &[("count", count)])?;
    let rule = facts.computed(rule)?;
    model.meet(facts, rule).map(Some)
}
