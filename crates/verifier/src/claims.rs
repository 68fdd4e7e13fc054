//! Joins the functions' theorems into claims about the image, by proving what each assumed of it.

use std::collections::BTreeSet;

use proofmark_check::claims::THEORY_ROOTS;
use proofmark_logic::{Builtin, Evaluator, Pieces, Term, Theorem, link_defining};
use rustc_hash::FxHashMap;

use crate::contract::Spec;
use crate::entry;
use crate::execute::import_alignment;
use crate::facts::Facts;
use crate::function::theorem_name;
use crate::graph::Graph;
use crate::logic::Logic;
use crate::machine::code::{isa_term, program_variable};
use crate::problem::{Stop, Work};
use crate::program::Program;

pub(crate) struct Certificate {
    pub bytes: Vec<u8>,
    /// Why it lacks the claim about the process, if that was asked for and not proved.
    pub refusal: Option<String>,
}

/// The certificate for some functions, each of which comes after those that it calls, but for those of its own cycle.
/// With the one that is `first` to run, it also has a claim about the whole process.
pub(crate) fn certificate(
    program: &Program,
    graph: &Graph,
    mut pieces: Pieces,
    functions: &[usize],
    first: Option<usize>,
) -> Result<Certificate, String> {
    let mut logic = Facts::new(Logic::new(pieces.clone()));
    let proved = Claims::new(&mut logic, program).and_then(|mut claims| {
        claims.prove(graph, functions)?;
        first.map_or(Ok(None), |first| claims.prove_process(first))
    });
    let refusal = match proved {
        Ok(refusal) => refusal,
        Err(Stop::Logic(error)) => return Err(logic.describe(&error)),
        Err(_) => return Err("a contract could not be read again".into()),
    };
    pieces.push(logic.piece());
    let labels = functions.iter().map(|&index| program.functions[index].label());
    let labels = labels.chain((first.is_some() && refusal.is_none()).then(|| entry::LABEL.to_owned()));
    let mut names: Vec<(String, String)> = labels.map(|label| (label.clone(), claim_name(&label))).collect();
    names.sort();
    let claims: Vec<(&str, &str)> = names.iter().map(|(label, name)| (label.as_str(), name.as_str())).collect();
    let bytes = link_defining(&pieces, &claims, &THEORY_ROOTS).map_err(|error| logic.describe(&error))?;
    Ok(Certificate { bytes, refusal })
}

fn claim_name(function: &str) -> String {
    format!("claim {function}")
}

/// Values for a lemma's parameters, by name.
type Parameters = Vec<(&'static str, Term)>;

struct Claims<'a> {
    logic: &'a mut Facts,
    program: &'a Program,
    evaluator: Evaluator,
    image: Term,
    /// The assumption `links(p, image, isa)`.
    links: Theorem,
    /// What has been proved from it, by statement.
    proved: FxHashMap<Term, Theorem>,
}

impl<'a> Claims<'a> {
    fn new(logic: &'a mut Facts, program: &'a Program) -> Work<Self> {
        // The image is quoted by the checker's own code, which needs its constructors to be known.
        let fields = ["U", "I", "S", "B", "J", "32", "64"].map(|field| format!("field.Field{field}"));
        let others = [
            "image",
            "section",
            "symbol",
            "piece",
            "relocation",
            "table.Entry",
            "table.Fork",
            "option.None",
            "option.Some",
        ];
        for name in fields.iter().map(String::as_str).chain(others) {
            logic.named_constant(name)?;
        }
        let (p, image, isa) = (program_variable(logic)?, program.image.quote(logic)?, isa_term(logic, program)?);
        let links = logic.make("links", &[p, image, isa])?;
        Ok(Self {
            links: logic.assume(links)?,
            logic,
            program,
            evaluator: Evaluator::default(),
            image,
            proved: FxHashMap::default(),
        })
    }

    fn prove(&mut self, graph: &Graph, functions: &[usize]) -> Work<()> {
        let mut imports: FxHashMap<usize, BTreeSet<usize>> = FxHashMap::default();
        for &index in functions {
            let function = &self.program.functions[index];
            let mut theorem = self.logic.theorem(&theorem_name(function))?;
            for assumption in self.logic.hypotheses(theorem).to_vec().into_iter().rev() {
                if let Some(proof) = self.assumption(assumption)? {
                    theorem = self.logic.cut(proof, theorem)?;
                }
            }
            self.proved.insert(self.logic.conclusion(theorem), theorem);
            let (mut reached, mut pending) = (BTreeSet::new(), vec![index]);
            while let Some(next) = pending.pop() {
                match imports.get(&next) {
                    Some(known) => reached.extend(known),
                    None if reached.insert(next) => pending.extend(&graph.callees[next]),
                    None => {}
                }
            }
            reached.retain(|&other| self.program.functions[other].is_import);
            let claim = self.claim(theorem, &reached)?;
            self.logic.store(&claim_name(&function.label()), claim);
            imports.insert(index, reached);
        }
        Ok(())
    }

    /// Stores the claim about the process that starts with a proved function, or says why there is none.
    fn prove_process(&mut self, first: usize) -> Work<Option<String>> {
        let stored = self.logic.theorem(&theorem_name(&self.program.functions[first]))?;
        let meets = self.proved[&self.logic.conclusion(stored)];
        match entry::runs_as_process(self.logic, &self.program.image, self.links, meets) {
            Ok(theorem) => {
                let claim = self.claim(theorem, &BTreeSet::new())?;
                self.logic.store(&claim_name(entry::LABEL), claim);
                Ok(None)
            }
            Err(cause) => Ok(Some(cause)),
        }
    }

    /// Derives `(|image| forall program :: links(program, image, isa) ==> imports ==> statement)(image)`, where what
    /// follows the first arrow holds for all values of the abstract names in it.
    fn claim(&mut self, theorem: Theorem, imports: &BTreeSet<usize>) -> Work<Theorem> {
        let mut functions: Vec<_> = imports.iter().map(|&index| &self.program.functions[index]).collect();
        functions.sort_by_key(|function| function.name());
        let mut assumed = Vec::new();
        for function in functions {
            let spec = Spec::new(self.logic, self.program, function, 0, "")?;
            assumed
                .extend([import_alignment(self.logic, function.name())?, spec.statement(self.logic, function.name())?]);
        }
        let (p, isa, ty) =
            (program_variable(self.logic)?, isa_term(self.logic, self.program)?, self.logic.type_of(self.image));
        let any_image = self.logic.var("image#", ty)?;
        let (links, body) =
            (self.logic.make("links", &[p, any_image, isa])?, self.logic.discharge_all(&assumed, theorem)?);
        let whole = self.logic.conclusion(body);
        let unknown = proofmark_language::abstract_variables(self.logic, &[whole])?;
        let body = self.logic.generalize_all(&unknown, body)?;
        let general = self.logic.conclusion(body);
        let statement = self.logic.binary(Builtin::Implies, links, general)?;
        let statement = self.logic.forall(&[p], statement)?;
        let predicate = self.logic.lambda(any_image, statement)?;
        let linked = self.logic.conclusion(self.links);
        let holds = self.logic.discharge(linked, body)?;
        let (holds, reduced) = (self.logic.generalize(p, holds)?, self.logic.reduce(predicate, &[self.image])?);
        Ok(self.logic.transport_back(reduced, holds)?)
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
