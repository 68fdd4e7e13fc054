//! Joins the functions' theorems into claims about the image, by proving what each assumed of it.

mod form;
mod interfaces;
pub(crate) mod policy;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use form::{about_image, assume_links, quote};
use interfaces::Interfaces;
use proofmark_logic::{Builtin, Evaluator, Pieces, Term, Theorem, link_in_scopes};
use rustc_hash::FxHashMap;

use crate::abstract_lemmas::Chosen;
use crate::contract::Spec;
use crate::entry;
use crate::execute::import_alignment;
use crate::facts::Facts;
use crate::function::{in_steps_name, theorem_name};
use crate::graph::Graph;
use crate::link::close_claim;
use crate::logic::Logic;

use crate::problem::{Stop, Work};
use crate::program::Program;

pub(crate) struct Certificate {
    pub bytes: Vec<u8>,
    /// Why it lacks the claim about the process, if that was asked for and not proved.
    pub refusal: Option<String>,
}

/// What a certificate is to claim.
pub(crate) struct Wanted<'a> {
    /// Each comes after those that it calls, but for those of its own cycle.
    pub functions: &'a [usize],
    /// Callees that have no piece, with their stacks. The claims assume their contracts, as they do those of imports.
    pub assumed: &'a BTreeMap<usize, u64>,
    /// The function that runs first, for a claim about the whole process.
    pub first: Option<usize>,
    /// The labels of theorems about the program.
    pub theorems: &'a [String],
    /// How many of the pieces are those of the functions. They follow the program's own.
    pub function_pieces: usize,
}

pub(crate) fn certificate(
    program: &Program,
    graph: &Graph,
    mut pieces: Pieces,
    &Wanted { functions, assumed, first, theorems, function_pieces }: &Wanted<'_>,
) -> Result<Certificate, String> {
    let mut logic = Facts::new(Logic::new(pieces.clone(), program.machine));
    let proved = Claims::new(&mut logic, program, assumed).and_then(|mut claims| {
        claims.prove(graph, functions, theorems)?;
        Ok((first.map_or(Ok(None), |first| claims.prove_process(first))?, claims.labels))
    });
    let (refusal, labels) = match proved {
        Ok(proved) => proved,
        Err(Stop::Logic(error)) => return Err(logic.describe(&error)),
        Err(_) => return Err("a contract could not be read again".into()),
    };
    pieces.push(logic.piece());
    let mut names: Vec<(String, String)> = labels.into_iter().zip((0..).map(claim_name)).collect();
    names.sort();
    let claims: Vec<(&str, &str)> = names.iter().map(|(label, name)| (label.as_str(), name.as_str())).collect();
    let scoped = program.pieces.iter().len()..program.pieces.iter().len() + function_pieces;
    let bytes = link_in_scopes(&pieces, &claims, &program.image.machine.roots(), scoped)
        .map_err(|error| logic.describe(&error))?;
    Ok(Certificate { bytes, refusal })
}

fn claim_name(number: usize) -> String {
    format!("claim {number}")
}

/// Values for a lemma's parameters, by name.
type Parameters = Vec<(&'static str, Term)>;

struct Claims<'a> {
    logic: &'a mut Facts,
    program: &'a Program,
    assumed: &'a BTreeMap<usize, u64>,
    evaluator: Evaluator,
    /// The assumption `links(p, image, isa)`.
    links: Theorem,
    /// What has been proved from it, by statement.
    proved: FxHashMap<Term, Theorem>,
    /// Those of the claims that are stored.
    labels: Vec<String>,
}

impl<'a> Claims<'a> {
    fn new(logic: &'a mut Facts, program: &'a Program, assumed: &'a BTreeMap<usize, u64>) -> Work<Self> {
        let links = assume_links(logic, &program.image, &program.isa)?;
        let (evaluator, proved, labels) = Default::default();
        Ok(Self { logic, program, assumed, evaluator, links, proved, labels })
    }

    fn prove(&mut self, graph: &Graph, functions: &[usize], labels: &[String]) -> Work<()> {
        let (interfaces, lemmas) = (Interfaces::new(self.program, functions), &self.program.abstract_lemmas);
        let (mut imports, mut theorems) = (FxHashMap::<usize, BTreeSet<usize>>::default(), FxHashMap::default());
        for &index in functions {
            let function = &self.program.functions[index];
            let theorem = self.justified(&theorem_name(function))?;
            self.proved.insert(self.logic.conclusion(theorem), theorem);
            let (mut reached, mut pending) = (BTreeSet::new(), vec![index]);
            while let Some(next) = pending.pop() {
                match imports.get(&next) {
                    Some(known) => reached.extend(known),
                    None if reached.insert(next) && !self.assumed.contains_key(&next) => {
                        pending.extend(&graph.callees[next])
                    }
                    None => {}
                }
            }
            reached.retain(|&other| self.program.functions[other].is_import || self.assumed.contains_key(&other));
            self.claim(interfaces.label(function), theorem, &reached, lemmas.assumed_by(graph, &[index]))?;
            imports.insert(index, reached);
            theorems.insert(index, theorem);
            if self.logic.has_theorem(&in_steps_name(function)) {
                let theorem = self.justified(&in_steps_name(function))?;
                let body = close_claim(self.logic, self.links, theorem)?;
                self.store(format!("{}.in_steps", function.name()), body)?;
            }
        }
        for label in labels {
            let theorem = self.justified(&crate::theorems::stored_name(label))?;
            let reached = imports.values().flatten().copied().collect();
            self.claim(label.clone(), theorem, &reached, lemmas.assumed_by(graph, functions))?;
        }
        let mut provided = Vec::new();
        for lemma in &lemmas.all {
            if self.logic.has_theorem(&lemma.key()) {
                let theorem = self.justified(&lemma.key())?;
                self.claim(lemma.label(), theorem, &BTreeSet::new(), Chosen::new())?;
                provided.push((lemma, theorem));
            }
        }
        for members in interfaces.members.values() {
            let met: Vec<Theorem> = members.iter().map(|index| theorems[index]).collect();
            let (label, theorem) = interfaces.conclude(self.logic, members, &met, &provided)?;
            let reached = members.iter().flat_map(|index| &imports[index]).copied().collect();
            self.claim(label, theorem, &reached, lemmas.assumed_by(graph, members))?;
        }
        Ok(())
    }

    /// A function's stored theorem, rid of all that it assumed but what is about imports.
    fn justified(&mut self, name: &str) -> Work<Theorem> {
        let mut theorem = self.logic.theorem(name)?;
        for assumption in self.logic.hypotheses(theorem).to_vec().into_iter().rev() {
            if let Some(proof) = self.assumption(assumption)? {
                theorem = self.logic.cut(proof, theorem)?;
            }
        }
        Ok(theorem)
    }

    /// Stores the claim about the process that starts with a proved function, or says why there is none.
    fn prove_process(&mut self, first: usize) -> Work<Option<String>> {
        if self.program.machine.has_effects() {
            return Ok(Some(format!(
                "whole processes are proved only on RISC-V, not on {}",
                self.program.isa.machine()
            )));
        }
        let stored = self.logic.theorem(&theorem_name(&self.program.functions[first]))?;
        let meets = self.proved[&self.logic.conclusion(stored)];
        let mut hypotheses = self.logic.hypotheses(meets).iter();
        if let Some(lemma) = hypotheses.find_map(|&one| proofmark_language::abstract_lemma_name(self.logic, one)) {
            return Ok(Some(format!("rests on the abstract lemma `{lemma}`, which no provider has proved")));
        }
        match entry::runs_as_process(self.logic, &self.program.image, self.links, meets) {
            Ok(theorem) => {
                if let Some(claim) = policy::sandboxed(self.logic, &self.program.image, self.links, theorem)? {
                    self.logic.store(&claim_name(self.labels.len()), claim);
                    self.labels.push(policy::SANDBOX.into());
                }
                self.store(entry::LABEL.into(), theorem).map(|()| None)
            }
            Err(cause) => Ok(Some(cause)),
        }
    }

    /// Stores the claim `abstract lemmas ==> imports ==> statement`, for all values of the abstract names in it.
    fn claim(&mut self, label: String, theorem: Theorem, imports: &BTreeSet<usize>, mut lemmas: Chosen) -> Work<()> {
        let mut imports: Vec<_> = imports.iter().map(|&index| (index, &self.program.functions[index])).collect();
        imports.sort_by_key(|(_, function)| function.name());
        let (all, statement) = (&self.program.abstract_lemmas, self.logic.conclusion(theorem));
        lemmas.extend(all.around(self.logic, statement)?);
        let mut assumed =
            lemmas.into_iter().map(|index| all.all[index].statement(self.logic)).collect::<Work<Vec<_>>>()?;
        for (index, function) in imports {
            let spec =
                Spec::new(self.logic, self.program, function, self.assumed.get(&index).map_or(0, |&stack| stack), "")?;
            if function.is_import && !self.program.machine.has_effects() {
                assumed.push(import_alignment(self.logic, function.name())?);
            }
            assumed.push(spec.statement(self.logic, function.name())?);
        }
        let body = self.logic.discharge_all(&assumed, theorem)?;
        let whole = self.logic.conclusion(body);
        let unknown = proofmark_language::abstract_variables(self.logic, &[whole])?;
        let body = self.logic.generalize_all(&unknown, body)?;
        self.store(label, body)
    }

    fn store(&mut self, label: String, body: Theorem) -> Work<()> {
        let claim = about_image(self.logic, self.links, body)?;
        self.logic.store(&claim_name(self.labels.len()), claim);
        self.labels.push(label);
        Ok(())
    }

    /// The proof of what a function assumed, unless that is about an import.
    fn assumption(&mut self, statement: Term) -> Work<Option<Theorem>> {
        if let Some(&known) = self.proved.get(&statement) {
            return Ok(Some(known));
        }
        let Some((lemma, values)) = self.lemma_for(statement)? else { return Ok(None) };
        let mut theorem = self.logic.by_with(lemma, &[self.links], &values)?;
        if self.logic.conclusion(theorem) != statement {
            let subject = self.logic.premise_subject(theorem)?;
            let holds = self.evaluator.evaluate(self.logic, subject)?;
            theorem = self.logic.modus_ponens(theorem, holds)?;
        }
        Ok(Some(*self.proved.entry(statement).or_insert(theorem)))
    }

    /// The lemma that proves a statement about the image, and the values of its parameters.
    fn lemma_for(&mut self, statement: Term) -> Work<Option<(&'static str, Parameters)>> {
        let logic = &mut *self.logic;
        let sides = |logic: &Logic, operator, term| logic.arguments::<2>(operator, term);
        let index = |logic: &mut Logic, start| logic.parts::<2>("program.layout", start).map(|[_, k]| k);
        let found = if logic.parts::<2>("targets", statement).is_some() {
            Some(("image_targets", Vec::new()))
        } else if let Some([_, k, size, alignment, writable, executable]) = logic.parts("has_section", statement) {
            Some((
                "image_section",
                vec![
                    ("k", k),
                    ("size", size),
                    ("alignment", alignment),
                    ("writable", writable),
                    ("executable", executable),
                ],
            ))
        } else if let Some([_, k, start, end, bytes]) = logic.parts("has_bytes", statement) {
            Some(("image_bytes", vec![("k", k), ("start", start), ("end", end), ("bytes", bytes)]))
        } else if let Some([_, k, start, end, bytes, f]) = logic.parts("has_fixup", statement) {
            Some(("image_fixup", vec![("k", k), ("start", start), ("end", end), ("bytes", bytes), ("f", f)]))
        } else if let Some([has, _]) = sides(logic, Builtin::And, statement) {
            (|| {
                let [_, k, start, end, patched] = logic.parts("has_bytes", has)?;
                let [kind, bytes, value] = logic.parts("patch", patched)?;
                let [difference, addend] = sides(logic, Builtin::Add, value)?;
                let [plus, minus] = sides(logic, Builtin::Subtract, difference)?;
                let place =
                    [("k", k), ("start", start), ("end", end), ("bytes", bytes), ("kind", kind), ("addend", addend)];
                Some((
                    "image_relocation",
                    [&place[..], &[("plus", index(logic, plus)?), ("minus", index(logic, minus)?)]].concat(),
                ))
            })()
        } else if let Some([left, right]) = sides(logic, Builtin::Equals, statement) {
            match (index(logic, left), logic.parts("address_of", left), sides(logic, Builtin::Add, right)) {
                (Some(k), ..) => Some(("image_address", vec![("k", k), ("address", right)])),
                (_, Some([_, name]), Some([start, offset])) => {
                    index(logic, start).map(|k| ("image_symbol", vec![("name", name), ("k", k), ("offset", offset)]))
                }
                _ => None,
            }
        } else {
            None
        };
        Ok(found)
    }
}
