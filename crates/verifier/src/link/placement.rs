//! Restates an input's claims for the linked file, in which its image lies. `library/logic/placement.pmk` says why.

use proofmark_logic::{Builtin, Error, Evaluator, Node, Result, Term, Theorem};
use rustc_hash::FxHashMap;

use super::objects::{Joined, Module};
use super::unproved;
use crate::claims::{assume_links, quote};
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::problem::Work;
use crate::program::Place;

const OPENLY: &str = "logic.roaming.meets_openly";

/// What is known of the linked program.
pub(super) struct Whole {
    /// The assumption `links(p, image, isa)`.
    pub links: Theorem,
    anchored: Theorem,
    evaluator: Evaluator,
    aligned: FxHashMap<Term, Theorem>,
}

impl Whole {
    pub fn new(logic: &mut Logic, joined: &Joined) -> Result<Self> {
        let links = assume_links(logic, &joined.image, &joined.combined.object.isa)?;
        let rule = logic.by("image_is_anchored", &[links])?;
        Ok(Self {
            links,
            anchored: logic.evaluated(rule)?,
            evaluator: Evaluator::default(),
            aligned: FxHashMap::default(),
        })
    }

    /// What a lemma about the linked program concludes, if its last premise evaluates to `true`.
    fn by(&mut self, logic: &mut Logic, lemma: &'static str, values: &[(&str, Term)]) -> Result<Option<Theorem>> {
        let rule = logic.by_with(lemma, &[self.links, self.anchored], values)?;
        let subject = logic.premise_subject(rule)?;
        let value = self.evaluator.evaluate(logic, subject)?;
        (logic.right(value)? == logic.boolean(true)).then(|| logic.modus_ponens(rule, value)).transpose()
    }

    /// Derives that a symbol is where an instruction may start, if it is.
    pub fn alignment(&mut self, logic: &mut Logic, name: &str) -> Result<Option<Theorem>> {
        let name = logic.symbol_name(name)?;
        if let Some(&known) = self.aligned.get(&name) {
            return Ok(Some(known));
        }
        let proof = self.by(logic, "symbol_is_aligned", &[("name", name)])?;
        self.aligned.extend(proof.map(|proof| (name, proof)));
        Ok(proof)
    }
}

/// One input, as a part of the linked program.
pub(super) struct Part<'a> {
    module: &'a Module,
    image: Term,
    homes: Term,
    owners: Term,
    /// Stands for the part while a claim is rewritten, so that the rewriting need not walk through images.
    variable: Term,
    /// The proofs of what was assumed of that variable, with the view of the part in its place.
    proved: FxHashMap<Term, Theorem>,
}

impl<'a> Part<'a> {
    pub fn new(logic: &mut Logic, joined: &'a Joined, index: usize) -> Result<Self> {
        let (module, places) = (&joined.modules[index], joined.homes(index));
        let mut homes = Vec::new();
        let mut guests = std::collections::BTreeMap::<u64, Vec<(u64, Term)>>::new();
        for ((k, &Place { section, offset }), own) in (0_u64..).zip(&places).zip(&module.image.sections) {
            let fields = [logic.number(section)?, logic.number(offset)?];
            homes.push((k, logic.make("logic.placement.spot", &fields)?));
            // The first section is there even though it is empty, so that no table is.
            if own.size > 0 || k == 0 {
                guests.entry(section as u64).or_default().push((offset, logic.number(k)?));
            }
        }
        let mut owners = Vec::new();
        for (section, mut guests) in guests {
            guests.sort_by_key(|guest| guest.0);
            owners.push((section, table(logic, &guests)?));
        }
        let program = program_variable(logic)?;
        let ty = logic.type_of(program);
        Ok(Self {
            module,
            image: quote(logic, &module.image)?,
            homes: table(logic, &homes)?,
            owners: table(logic, &owners)?,
            variable: logic.var("part#", ty)?,
            proved: FxHashMap::default(),
        })
    }

    /// From `(|image| forall program :: links(program, image, isa) ==> body)(image)`, derives the body for the whole.
    pub fn transfer(&mut self, logic: &mut Logic, whole: &mut Whole, label: &str, claim: Theorem) -> Work<Theorem> {
        let file = &self.module.name;
        if !matches!(logic.node(logic.conclusion(claim)), Node::Apply(_, subject) if subject == self.image) {
            return Err(unproved(format!(
                "`{file}` is rejected: the claim `{label}` is about other bytes than its own"
            )));
        }
        let foreign =
            || unproved(format!("the claim `{label}` of `{file}` says more of its program than linking keeps"));
        let (body, isa) = self.open(logic, claim).map_err(|_| foreign())?;
        let body = self.rewrite(logic, body)?;
        let statement = logic.conclusion(body);
        if logic.occurs(self.variable, statement)? {
            return Err(foreign());
        }
        let arguments = [program_variable(logic)?, self.image, isa, self.homes];
        let view = logic.make("logic.placement.view", &arguments)?;
        let mut theorem = logic.instantiate(body, &[(self.variable, view)])?;
        for assumption in logic.hypotheses(theorem).to_vec() {
            let Some(proof) = self.prove(logic, whole, isa, assumption)? else {
                return Err(unproved(format!("the claim `{label}` of `{file}` does not hold where its code went")));
            };
            theorem = logic.cut(proof, theorem)?;
        }
        Ok(theorem)
    }

    /// The body of a claim for the part's variable, and the ISA that it asks for.
    fn open(&self, logic: &mut Logic, claim: Theorem) -> Result<(Theorem, Term)> {
        let general = logic.reduce_conclusion(claim)?;
        let special = logic.specialize(general, self.variable)?;
        let premise = logic.premise(special)?;
        match logic.parts("links", premise) {
            Some([_, image, isa]) if image == self.image => Ok((logic.undischarge(special)?, isa)),
            _ => Err(Error::form("a claim about a linked program", premise)),
        }
    }

    /// Puts the whole program for the part, assuming that it makes no difference to addresses and runs.
    fn rewrite(&self, logic: &mut Logic, body: Theorem) -> Result<Theorem> {
        let (p, statement) = (program_variable(logic)?, logic.conclusion(body));
        let mut equations = FxHashMap::default();
        for term in logic.subterms(statement, |_, _| true)? {
            let (head, arguments) = logic.spine(term);
            let other = match (logic.constant_name(head), &arguments[..]) {
                (Some("program.machine" | "meets_within"), &[part]) if part == self.variable => vec![p],
                (Some("meets" | "address_of" | OPENLY), &[part, name]) if part == self.variable => {
                    let Some(name) = logic.symbol_text(name) else { continue };
                    vec![p, logic.symbol_name(self.module.new_name(&name))?]
                }
                _ => continue,
            };
            let other = logic.call(head, &other)?;
            let equation = logic.equals(term, other)?;
            equations.insert(term, logic.assume(equation)?);
        }
        let equation = logic.convert(statement, &mut |_, term| Ok(equations.get(&term).copied()))?;
        logic.transport(equation, body)
    }

    /// Proves that the part's view links, or one of those equations.
    fn prove(&mut self, logic: &mut Logic, whole: &mut Whole, isa: Term, statement: Term) -> Result<Option<Theorem>> {
        if let Some(&known) = self.proved.get(&statement) {
            return Ok(Some(known));
        }
        let view = [("part", self.image), ("wanted", isa), ("homes", self.homes)];
        let alike = |logic: &mut Logic, links| {
            let rule = logic.by_with("view_is_alike", &[links], &view)?;
            logic.evaluated(rule)
        };
        let proof = match logic.arguments(Builtin::Equals, statement).map(|sides| sides.map(|side| logic.spine(side))) {
            None => whole.by(logic, "part_links", &[&view[..], &[("owners", self.owners)]].concat())?,
            Some([(head, old), (_, new)]) => match (logic.constant_name(head), &old[..], &new[..]) {
                (Some("address_of"), &[_, name], &[_, new_name]) => {
                    whole.by(logic, "view_address", &[&view[..], &[("name", name), ("new_name", new_name)]].concat())?
                }
                (Some(name @ ("meets" | OPENLY)), ..) => {
                    let lemma = if name == OPENLY { "alike_meet_openly" } else { "alike_meet" };
                    let sides = [logic.make("address_of", &old)?, logic.make("address_of", &new)?];
                    let (same, alike) = (logic.equals(sides[0], sides[1])?, alike(logic, whole.links)?);
                    self.prove(logic, whole, isa, same)?.map(|same| logic.by(lemma, &[alike, same])).transpose()?
                }
                (Some("meets_within"), ..) => {
                    let alike = alike(logic, whole.links)?;
                    Some(logic.by("alike_run", &[alike])?)
                }
                _ => Some(logic.by_with("view_machine", &[], &[&view[..], &[("p", new[0])]].concat())?),
            },
        };
        self.proved.extend(proof.map(|proof| (statement, proof)));
        Ok(proof)
    }
}

/// A balanced table of at least one entry, from entries in order of key.
fn table(logic: &mut Logic, entries: &[(u64, Term)]) -> Result<Term> {
    match entries.split_at(entries.len() / 2) {
        ([], _) => logic.named_call("table.Entry", &[entries[0].1]),
        (below, above) => {
            let fields = [logic.number(above[0].0)?, table(logic, below)?, table(logic, above)?];
            logic.named_call("table.Fork", &fields)
        }
    }
}
