//! Takes a finished certificate back in, so that new proofs can build on its claims.
//!
//! Its steps become a piece just as they are. The linker stores equal steps once, so what several certificates took
//! from the library is not repeated.

use proofmark_check::certificate::{BASE_FUEL, FUEL_PER_BYTE};
use proofmark_check::rule::{Item, Rule, perform};
use proofmark_kernel::{Int, Name, Theorem};
use rustc_hash::FxHashMap;

use crate::piece::{Kind, Space, Writer};
use crate::prover::{Origin, definition_keys};
use crate::steps::unpacked;
use crate::{Error, Prover, Result};

/// What a certificate added to a prover.
#[derive(Default)]
pub struct Adopted {
    /// Its claims, with their labels.
    pub claims: Vec<(String, Theorem)>,
    /// The specifications of the constants that were not known before.
    pub specifications: Vec<Theorem>,
    /// The names that already meant something else, and so got primes.
    pub renamed: Vec<String>,
}

impl Prover {
    /// Replays a certificate here, with what it needs of the pack that it cites. A definition that is known already, by
    /// name and statement, is not made again.
    pub fn adopt(&mut self, certificate: &[u8], pack: Option<&[u8]>) -> Result<Adopted> {
        let (source, needed) = unpacked(certificate, pack)?;
        self.refuel(BASE_FUEL + FUEL_PER_BYTE * (certificate.len() + pack.map_or(0, <[u8]>::len)) as u64);
        let (writer, names, own, adopted) = Default::default();
        let mut adoption = Adoption { prover: self, writer, names, own, adopted };
        let mut steps = vec![None; needed.len()];
        for number in (0..source.len()).filter(|&number| needed[number as usize]) {
            let operands = source.operands(number).iter().filter_map(|&operand| steps[operand as usize]).collect();
            steps[number as usize] = Some(match source.rule(number) {
                rule @ (Rule::Text | Rule::Integer) => adoption.literal(rule, &source.bytes(number))?,
                rule => adoption.step(rule, operands)?,
            });
        }
        let Adoption { writer, adopted, .. } = adoption;
        self.refuel(u64::MAX);
        self.pieces.push(writer.finish());
        Ok(adopted)
    }
}

fn malformed(cause: &str) -> Error {
    Error::Other(format!("the certificate {cause}"))
}

/// What a step yields, and its node in the piece.
type Step = (Item, u32);

struct Adoption<'a> {
    prover: &'a mut Prover,
    writer: Writer,
    /// What the certificate's constants and types are called here, by whether they are types.
    names: FxHashMap<(bool, Name), Step>,
    /// The nodes of the definitions in this piece, which it cannot import.
    own: FxHashMap<Theorem, u32>,
    adopted: Adopted,
}

impl Adoption<'_> {
    fn text(&mut self, text: &str) -> Step {
        (Item::Name(self.prover.name(text)), self.writer.bytes(Kind::Step(Rule::Text), text.as_bytes()))
    }

    fn literal(&mut self, rule: Rule, bytes: &[u8]) -> Result<Step> {
        if rule == Rule::Text {
            return Ok(self.text(str::from_utf8(bytes).map_err(|_| malformed("has a name that is not UTF-8"))?));
        }
        let value = self.prover.integer(Int::from_le_bytes(bytes))?;
        Ok((Item::Term(value), self.writer.bytes(Kind::Step(rule), bytes)))
    }

    fn step(&mut self, rule: Rule, mut operands: Vec<Step>) -> Result<Step> {
        match (rule, &operands[..]) {
            (Rule::Claim, &[(Item::Name(label), _), (Item::Theorem(theorem), node)]) => {
                return self.claim(label, theorem, node);
            }
            (Rule::Specify | Rule::DefineType, [(Item::Theorem(premise), node), names @ ..]) => {
                return self.definition(rule, (*premise, *node), names);
            }
            (Rule::Constant | Rule::NamedType, &[(Item::Name(name), _), ..]) => {
                operands[0] = self.names.get(&(rule == Rule::NamedType, name)).copied().unwrap_or(operands[0]);
            }
            _ => {}
        }
        let (items, nodes): (Vec<Item>, Vec<u32>) = operands.into_iter().unzip();
        let item = perform(self.prover, rule, &items)?.ok_or_else(|| malformed("has operands of the wrong kinds"))?;
        Ok((item, self.writer.node(Kind::Step(rule), &nodes)))
    }

    fn claim(&mut self, label: Name, theorem: Theorem, node: u32) -> Result<Step> {
        if !self.prover.hypotheses(theorem).is_empty() {
            return Err(malformed("has a claim with a hidden hypothesis"));
        }
        let key = format!("claim {} of piece {}", self.adopted.claims.len(), self.prover.pieces.iter().len());
        self.offer(&key, theorem, node);
        self.adopted.claims.push((self.prover.text(label).to_owned(), theorem));
        Ok((Item::Theorem(theorem), node))
    }

    /// Lets the prover use a theorem of this piece. It has the statement already, so the piece need not spell it.
    fn offer(&mut self, key: &str, theorem: Theorem, node: u32) {
        let (list, name) = (self.writer.node(Kind::List, &[node]), self.prover.name(key));
        self.writer.name(Space::Theorem, key, list);
        self.prover.imported.insert(key.to_owned(), theorem);
        self.prover.steps.push((Item::Theorem(theorem), Origin::Import(name)));
    }

    /// Adds primes to the names until they are free, or stand for this very definition.
    fn definition(&mut self, rule: Rule, (premise, proof): (Theorem, u32), names: &[Step]) -> Result<Step> {
        let name = |step: &Step| if let Item::Name(name) = step.0 { Some(name) } else { None };
        let given: Option<Vec<Name>> = names.iter().map(name).collect();
        let given = given.filter(|given| !given.is_empty()).ok_or_else(|| malformed("defines what has no name"))?;
        let is_type = |position: usize| rule == Rule::DefineType && position == 0;
        let mut texts: Vec<String> = given.iter().map(|&name| self.prover.text(name).to_owned()).collect();
        let (first, statement) = (texts.clone(), self.prover.conclusion(premise));
        let known = loop {
            let known = self.prover.find_definition(&texts.iter().map(String::as_str).collect::<Vec<_>>())?;
            let known = known.filter(|&[other, _]| self.prover.conclusion(other) == statement);
            let mut is_taken = |(position, text): (usize, &String)| match is_type(position) {
                true => self.prover.has_type(text),
                false => self.prover.has_constant(text),
            };
            if known.is_some() || !texts.iter().enumerate().any(&mut is_taken) {
                break known;
            }
            texts.iter_mut().for_each(|text| text.push('\''));
        };
        if texts != first {
            self.adopted.renamed.extend(first);
        }
        let mut operands = vec![proof];
        for (position, (&name, text)) in given.iter().zip(&texts).enumerate() {
            let step = self.text(text);
            self.names.insert((is_type(position), name), step);
            operands.push(step.1);
        }
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        let [premise_key, key] = definition_keys(&texts);
        if let Some([_, theorem]) = known {
            for (position, text) in texts.iter().enumerate() {
                // A library's names are declared only once they are asked for.
                if is_type(position) {
                    _ = self.prover.type_arity(text)?
                } else {
                    _ = self.prover.named_constant(text)?
                }
            }
            let node = self.own.get(&theorem).copied();
            return Ok((
                Item::Theorem(theorem),
                node.unwrap_or_else(|| self.writer.bytes(Kind::Import, key.as_bytes())),
            ));
        }

        if let Some(&hypothesis) = self.prover.hypotheses(premise).first() {
            return Err(proofmark_kernel::Error::Hypothesis(hypothesis).into());
        }
        let handles: Vec<Name> = texts.iter().map(|text| self.prover.name(text)).collect();
        let meaning = match handles[..] {
            [name, into, out] if rule == Rule::DefineType => {
                self.prover.declare_subtype([name, into, out], statement)?
            }
            _ => self.prover.declare_witnesses(&handles, statement)?,
        };
        let (theorem, node) = (self.prover.borrow(meaning)?, self.writer.node(Kind::Step(rule), &operands));
        let list = self.writer.node(Kind::List, &[node]);
        for (position, text) in texts.iter().enumerate() {
            self.writer.name(if is_type(position) { Space::Type } else { Space::Constant }, text, list);
        }
        self.offer(&key, theorem, node);
        self.prover.imported.insert(premise_key, premise);
        self.own.insert(theorem, node);
        self.adopted.specifications.extend((rule == Rule::Specify).then_some(theorem));
        Ok((Item::Theorem(theorem), node))
    }
}
