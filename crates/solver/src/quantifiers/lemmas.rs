//! Lemmas as quantified facts, at the types that the goal calls for.

use proofmark_logic::{Builtin, Node as Layer, Result, Term, Theorem, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::encode::{Addition, Age};
use crate::search::Solver;

/// The most type instances of one lemma.
const MAX_INSTANCES: usize = 16;

type Types = FxHashMap<Type, Type>;

/// A polymorphic lemma.
pub(super) struct Lemma {
    name: Option<String>,
    theorem: Theorem,
    variables: Vec<Type>,
    /// Its polymorphic constants, and then its variables. Their types decide the instance.
    anchors: Vec<Term>,
    instances: Vec<Vec<Type>>,
}

impl Solver<'_> {
    /// Queues the lemmas of the options, or keeps them until the goal's types are known.
    pub fn load_lemmas(&mut self) -> Result<()> {
        let options = self.options;
        for name in &options.uses {
            if !self.prover.has_constant(name) {
                let theorem = self.prover.theorem(name)?;
                self.load_lemma(Some(name.clone()), theorem)?;
            }
        }
        options.lemmas.iter().try_for_each(|&theorem| self.load_lemma(None, theorem))
    }

    /// The instances, at the calls in a goal and its facts, of the lemmas that only give a function a range.
    pub fn stated_ranges(&mut self, facts: &[Theorem], goal: Term) -> Result<Vec<Theorem>> {
        let (prover, mut bounds, mut instances) = (&mut *self.prover, Vec::new(), Vec::new());
        for name in self.options.uses.iter().filter(|name| prover.has_theorem(name)).collect::<Vec<_>>() {
            for bound in prover.theorem(name).and_then(|lemma| prover.conjuncts(lemma))? {
                let (head, sides) = prover.spine(prover.conclusion(bound));
                if matches!(prover.as_builtin(head), Some(Builtin::AtMost | Builtin::Less)) {
                    let is_call = |&side: &Term| {
                        prover.as_builtin(prover.spine(side).0).is_none()
                            && prover.constant_name(prover.spine(side).0).is_some_and(|name| name != "pow")
                    };
                    bounds.extend(sides.into_iter().find(is_call).map(|call| (bound, call)));
                }
            }
        }
        let statements = facts.iter().map(|&fact| prover.conclusion(fact)).chain([goal]).filter(|_| !bounds.is_empty());
        for statement in statements.collect::<Vec<_>>() {
            for part in prover.subterms(statement, |_, _| true)? {
                for &(bound, call) in &bounds {
                    if prover.constant_name(prover.spine(part).0) == prover.constant_name(prover.spine(call).0)
                        && !prover.is_loose(part)
                    {
                        let instance = prover.instance(bound, call, part)?;
                        instances.extend(
                            instance.filter(|&instance| prover.hypotheses(instance) == prover.hypotheses(bound)),
                        );
                    }
                }
            }
        }
        Ok(instances)
    }

    fn load_lemma(&mut self, name: Option<String>, theorem: Theorem) -> Result<()> {
        let statement = self.prover.conclusion(theorem);
        let (mut variables, mut types) =
            (self.prover.free_variables(statement)?, self.prover.term_type_variables(statement)?);
        for hypothesis in self.prover.hypotheses(theorem).to_vec() {
            let fixed = (self.prover.free_variables(hypothesis)?, self.prover.term_type_variables(hypothesis)?);
            variables.retain(|variable| !fixed.0.contains(variable));
            types.retain(|ty| !fixed.1.contains(ty));
        }
        let theorem = self.prover.generalize_all(&variables, theorem)?;
        if types.is_empty() {
            self.add_lemma(name, theorem);
            return Ok(());
        }
        let mut anchors = self.prover.subterms(statement, |_, _| true)?;
        anchors
            .retain(|&part| matches!(self.prover.node(part), Layer::Constant(..) | Layer::Free(..) | Layer::Bound(..)));
        anchors.retain(|&part| self.prover.as_builtin(part).is_none());
        anchors.sort_by_key(|&part| self.prover.constant_name(part).is_none());
        self.quantifiers.lemmas.push(Lemma { name, theorem, variables: types, anchors, instances: Vec::new() });
        Ok(())
    }

    fn add_lemma(&mut self, name: Option<String>, theorem: Theorem) {
        self.quantifiers.names.extend(name.map(|name| (self.prover.conclusion(theorem), name)));
        self.queue.push_back((None, Age::default(), Addition::Fact(theorem)));
    }

    /// Queues each polymorphic lemma at the types under which its constants occur.
    pub(super) fn specialize_lemmas(&mut self) -> Result<()> {
        if self.quantifiers.lemmas.is_empty() {
            return Ok(());
        }
        let mut seen = FxHashSet::default();
        let mut present: Vec<Term> = self.encoding.nodes.iter().map(|entry| entry.term).collect();
        present.retain(|&term| seen.insert((self.prover.constant_name(term), self.prover.type_of(term))));
        self.steps.spend(self.encoding.nodes.len());
        let mut lemmas = std::mem::take(&mut self.quantifiers.lemmas);
        for lemma in &mut lemmas {
            for instance in self.type_instances(lemma, &present)? {
                if lemma.instances.len() < MAX_INSTANCES && !lemma.instances.contains(&instance) {
                    let pairs: Vec<_> = lemma.variables.iter().copied().zip(instance.iter().copied()).collect();
                    let theorem = self.prover.instantiate_types(lemma.theorem, &pairs)?;
                    self.add_lemma(lemma.name.clone(), theorem);
                    lemma.instances.push(instance);
                }
            }
        }
        self.quantifiers.lemmas = lemmas;
        Ok(())
    }

    /// Extends assignments of types anchor by anchor. An anchor that matches nothing is passed over.
    fn type_instances(&mut self, lemma: &Lemma, present: &[Term]) -> Result<Vec<Vec<Type>>> {
        let mut partial = vec![Types::default()];
        for &anchor in &lemma.anchors {
            let pattern = self.prover.type_of(anchor);
            let mentioned = self.prover.type_variables(vec![pattern])?;
            let name = self.prover.constant_name(anchor);
            let like = present.iter().filter(|&&term| name.is_none() || self.prover.constant_name(term) == name);
            let like: Vec<Type> = like.map(|&term| self.prover.type_of(term)).collect();
            self.steps.spend(present.len());
            for types in std::mem::take(&mut partial) {
                let before = partial.len();
                if mentioned.iter().any(|variable| lemma.variables.contains(variable) && !types.contains_key(variable))
                {
                    for &ty in &like {
                        let mut extended = types.clone();
                        if self.prover.match_type(pattern, ty, &mut extended).is_ok() && !partial.contains(&extended) {
                            partial.push(extended);
                        }
                    }
                }
                if partial.len() == before {
                    partial.push(types);
                }
            }
            partial.truncate(MAX_INSTANCES);
        }
        let complete = |types: &Types| lemma.variables.iter().map(|variable| types.get(variable).copied()).collect();
        Ok(partial.iter().filter_map(complete).collect())
    }
}
