//! Replays a piece that a stranger made, before anything reads it in place.
//!
//! A piece states its theorems beside their proofs, and later provers believe the statements. One that lied could make
//! a certificate that is valid, but claims something else than was asked.

use proofmark_check::certificate::{BASE_FUEL, FUEL_PER_BYTE};
use proofmark_check::rule::{Item, Rule, perform};
use proofmark_kernel::{Int, Term};

use crate::piece::{Kind, Space};
use crate::{Error, Piece, Prover, Result};

fn refusal(cause: &str) -> Error {
    Error::Other(format!("the piece {cause}"))
}

/// What a node yields.
#[derive(Clone, Copy)]
struct Step {
    item: Item,
    /// It is a name, type or term that can be rebuilt without any theorem, as statements must be.
    is_spelled: bool,
}

impl Prover {
    /// Checks that some bytes are a piece that proves just these conclusions, under these names, and defines nothing.
    /// Their hypotheses may be any. The prover is of no further use.
    pub fn audit(&mut self, bytes: Vec<u8>, wanted: &[(String, Term)]) -> Result<Piece> {
        self.refuel(BASE_FUEL + FUEL_PER_BYTE * bytes.len() as u64);
        self.charge_for_storage();
        let piece = Piece::parse(bytes).ok_or_else(|| refusal("is malformed"))?;
        let mut steps = Vec::new();
        for node in 0..crate::piece::word(piece.len()) {
            let step = self.audit_step(&piece, node, &steps)?;
            steps.push(step);
        }
        if piece.keys().count() != wanted.len() {
            return Err(refusal("offers other names than it should"));
        }
        for (name, conclusion) in wanted {
            let entry = piece.names(Space::Theorem, name).next().filter(|(found, _)| found == name);
            let (_, list) =
                entry.filter(|&(_, list)| piece.node(list).0 == Kind::List).ok_or(Error::Missing(name.clone()))?;
            let mut parts = piece.operands(list).map(|node| steps[node as usize]);
            let proof = parts.next().flatten().map(|step| step.item);
            let stated: Option<Vec<Term>> = parts
                .map(|step| match step {
                    Some(Step { item: Item::Term(term), is_spelled: true }) => Some(term),
                    _ => None,
                })
                .collect();
            let (Some(Item::Theorem(theorem)), Some([first, hypotheses @ ..])) = (proof, stated.as_deref()) else {
                return Err(refusal("has an entry that is no theorem"));
            };
            let is_stated = self.hypotheses(theorem).iter().all(|hypothesis| hypotheses.contains(hypothesis));
            if first != conclusion || self.conclusion(theorem) != *conclusion || !is_stated {
                return Err(refusal("proves something else"));
            }
        }
        Ok(piece)
    }

    /// `None` is a list, which no step may use.
    fn audit_step(&mut self, piece: &Piece, node: u32, steps: &[Option<Step>]) -> Result<Option<Step>> {
        let (item, is_spelled) = match piece.node(node) {
            (Kind::List, _) => return Ok(None),
            (Kind::Import, _) => (Item::Theorem(self.theorem(piece.text(node))?), false),
            (Kind::Step(Rule::Text), _) => (Item::Name(self.name(piece.text(node))), true),
            (Kind::Step(Rule::Integer), bytes) => (Item::Term(self.integer(Int::from_le_bytes(bytes))?), true),
            (Kind::Step(Rule::Specify | Rule::DefineType), _) => return Err(refusal("makes a definition")),
            (Kind::Step(rule), _) => {
                let operands: Option<Vec<Step>> = piece.operands(node).map(|operand| steps[operand as usize]).collect();
                let operands = operands.ok_or_else(|| refusal("uses a list as a step"))?;
                let items: Vec<Item> = operands.iter().map(|operand| operand.item).collect();
                // The names of earlier pieces are declared only once they are asked for.
                let first = piece.operands(node).next().filter(|_| matches!(items[0], Item::Name(_)));
                match (rule, first.map(|name| piece.text(name))) {
                    (Rule::Constant, Some(name)) => _ = self.named_constant(name)?,
                    (Rule::NamedType, Some(name)) => _ = self.type_arity(name)?,
                    _ => {}
                }
                let item = perform(self, rule, &items)?.ok_or_else(|| refusal("has operands of the wrong kinds"))?;
                let is_plain = matches!(item, Item::Type(_) | Item::Term(_));
                (item, is_plain && operands.iter().all(|operand| operand.is_spelled))
            }
        };
        Ok(Some(Step { item, is_spelled }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pieces;

    /// A piece that stores `value == value` under each name.
    fn piece(names: &[&str], value: u8) -> Vec<u8> {
        let mut prover = Prover::new(Pieces::default());
        let term = prover.integer(value).unwrap();
        let theorem = prover.reflexivity(term).unwrap();
        names.iter().for_each(|name| prover.store(name, theorem));
        prover.piece().as_bytes().to_vec()
    }

    /// Audits a piece that is to store `77 == 77` as `goal`.
    fn audit(bytes: Vec<u8>) -> Result<Piece> {
        let mut prover = Prover::new(Pieces::default());
        let term = prover.integer(77).unwrap();
        let goal = prover.equals(term, term).unwrap();
        prover.audit(bytes, &[("goal".into(), goal)])
    }

    #[test]
    fn only_the_wanted_theorem_passes() {
        assert!(audit(piece(&["goal"], 77)).is_ok());
        for (names, value) in [(&["goal"][..], 78), (&["goals"], 77), (&["goal", "lemma"], 77), (&[], 77)] {
            assert!(audit(piece(names, value)).is_err(), "{names:?} {value}");
        }
    }

    #[test]
    fn a_statement_must_be_that_of_its_proof() {
        let mut prover = Prover::new(Pieces::default());
        let [stated, proved] = [77, 78].map(|value| prover.integer(value).unwrap());
        let (stated, proved) = (prover.equals(stated, stated).unwrap(), prover.reflexivity(proved).unwrap());
        let lie = prover.borrow(stated).unwrap();
        let start = prover.operands.len();
        prover.operands.push(Item::Theorem(proved));
        prover.steps.push((Item::Theorem(lie), crate::prover::Origin::Step(Rule::Symmetry, start..start + 1)));
        prover.store("goal", lie);
        let error = audit(prover.piece().as_bytes().to_vec()).unwrap_err();
        assert_eq!(error, refusal("proves something else"));
    }

    #[test]
    fn a_damaged_piece_is_refused_or_still_links_to_the_theorem() {
        let good = piece(&["goal"], 77);
        assert!((0..good.len()).all(|length| audit(good[..length].to_vec()).is_err()));
        for (index, value) in
            (0..good.len()).flat_map(|index| [0, 1, 2, 9, 14, 128, 254, 255].map(|value| (index, value)))
        {
            let mut bytes = good.clone();
            bytes[index] = value;
            if let Ok(piece) = audit(bytes) {
                let certificate = crate::link(&[piece].into_iter().collect(), &[("goal", "goal")]).unwrap();
                let replay = crate::replay(&certificate).unwrap();
                let (left, _) = replay.kernel.equation(replay.claims[0].1).unwrap();
                assert_eq!(replay.kernel.as_integer(left), Some(&Int::from(77)));
            }
        }
    }
}
