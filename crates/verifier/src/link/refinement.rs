//! Shows that a function which meets one contract meets another, which asks more of a caller and promises less.
//!
//! Clauses about memory are matched as terms, in any order, and what the function does not need is framed. The solver
//! does the rest.

use proofmark_language::Diagnostic;
use proofmark_logic::{Builtin, Error, Evaluator, Node, Result, Term, Theorem};
use proofmark_solver::{Failure, Options};
use rustc_hash::FxHashMap;

use super::statement::{Opened, plain_name, show, unquantify, variable_for};
use super::unify::Unifier;
use super::unproved;
use crate::logic::Logic;
use crate::machine::riscv::STACK_POINTER;
use crate::memory::{Form, tree};
use crate::problem::{Stop, Work};

/// From `meets_within(p, address, entry, contract, limit)`, derives the same for `wanted`.
/// `variables` are those that the two contracts hold for. The unifier finds values for the former's.
pub(super) fn refine(
    logic: &mut Logic,
    unifier: &mut Unifier,
    links: Theorem,
    given: Theorem,
    wanted: Term,
    variables: [&[Term]; 2],
) -> Work<Theorem> {
    let (_, parts) = logic.spine(logic.conclusion(given));
    let (offered, asked) = (Clauses::of(logic, parts[3])?, Clauses::of(logic, wanted)?);
    let (needed, owned) = (tree::leaves(logic, offered.owns)?, tree::leaves(logic, asked.owns)?);
    let entry = unifier.term(logic, parts[2])?;
    let gives_words = owned.iter().any(|&leaf| is_stack_word(logic, entry, leaf));
    if offered.arguments.len() > asked.arguments.len() && !gives_words {
        return Err(unproved("it takes more arguments"));
    } else if offered.arguments.len() < asked.arguments.len()
        && !gives_words
        && needed.iter().any(|&leaf| is_stack_word(logic, parts[2], leaf))
    {
        return Err(unproved("it changes arguments on the stack, which the caller supposes that it keeps"));
    }
    match_values(logic, unifier, &offered.arguments, &asked.arguments)?;
    // The parameters come first among a contract's variables, whether or not its `arguments` lists them.
    for (&argument, &parameter) in offered.arguments.iter().zip(variables[1]).skip(asked.arguments.len()) {
        logic.parts("typed", argument).map(|[_, variable]| unifier.unify(logic, variable, parameter)).transpose()?;
    }
    let spare = match_memory(logic, unifier, &needed, owned, "it needs to own other memory")?;
    let spare = spare.into_iter().filter_map(|leaf| logic.parts("holds", leaf)).map(|[_, region]| region);
    let visible: Vec<Term> = asked.reads.iter().copied().chain(spare).collect();
    for &region in &offered.reads {
        if unifier.choose(logic, region, &visible)?.is_none() {
            return Err(lacking(logic, unifier, "it reads other memory", region)?);
        }
    }
    match_by_name(logic, unifier, variables[0], variables[1])?;

    let (given, wanted) = (unifier.theorem(logic, given)?, unifier.term(logic, wanted)?);
    let (owns, needed) = (unifier.term(logic, asked.owns)?, unifier.term(logic, offered.owns)?);
    let (same, picked) = (logic.reflexivity(wanted)?, tree::pick(logic, owns, needed)?);
    let rule = logic.by("refinement", &[links, given, same, picked])?;
    let rule = logic.evaluated(rule)?;
    let obligations = logic.premise(rule)?;
    let obligations = Opened::new(logic, obligations)?;
    let rest = tree::rest(logic, picked)?;
    let proof = Refinement { logic, facts: Vec::new(), rest, gives_words }.prove(&obligations)?;
    let proof = obligations.close(logic, proof)?;
    Ok(logic.modus_ponens(rule, proof)?)
}

/// Whether a leaf is a region at `sp + offset`, as those are that hold arguments on the stack.
fn is_stack_word(logic: &mut Logic, entry: Term, leaf: Term) -> bool {
    let Form::Region { address, .. } = logic.form(leaf) else { return false };
    let sp = logic.element(entry, STACK_POINTER).ok();
    logic.arguments(Builtin::Add, address).is_some_and(|[base, _]| Some(base) == sp)
}

/// The parts of a contract that are matched.
struct Clauses {
    arguments: Vec<Term>,
    reads: Vec<Term>,
    owns: Term,
}

impl Clauses {
    fn of(logic: &mut Logic, contract: Term) -> Result<Self> {
        let (head, fields) = logic.spine(contract);
        match fields[..] {
            [arguments, reads, owns, ..] if head == logic.head("contract")? => {
                Ok(Self { arguments: logic.items(arguments), reads: logic.items(reads), owns })
            }
            _ => Err(Error::form("a contract that is written out", contract)),
        }
    }
}

/// Gives each of some `typed` values that of the other in its position, whatever their types.
fn match_values(logic: &mut Logic, unifier: &mut Unifier, open: &[Term], known: &[Term]) -> Result<()> {
    for (&open, &known) in open.iter().zip(known) {
        if let (Some([_, variable]), Some([_, value])) = (logic.parts("typed", open), logic.parts("typed", known)) {
            unifier.unify(logic, variable, value)?;
        }
    }
    Ok(())
}

/// Gives each variable that is still open the first of `others` that has its name and type.
fn match_by_name(logic: &mut Logic, unifier: &mut Unifier, variables: &[Term], others: &[Term]) -> Result<()> {
    for &variable in variables {
        if unifier.is_open(variable) {
            let is_namesake = |other: &Term| plain_name(logic, *other) == plain_name(logic, variable);
            let namesakes: Vec<Term> = others.iter().copied().filter(is_namesake).collect();
            unifier.choose(logic, variable, &namesakes)?;
        }
    }
    Ok(())
}

/// Finds each assertion that is needed among those at hand, and returns the others.
/// An abstract name matches almost anything, so the vaguest pairs are tried last, and namesakes first among them.
fn match_memory(
    logic: &mut Logic,
    unifier: &mut Unifier,
    needed: &[Term],
    mut at_hand: Vec<Term>,
    cause: &str,
) -> Work<Vec<Term>> {
    let (mut vagueness, mut pairs) = (FxHashMap::default(), Vec::new());
    for &leaf in needed.iter().chain(&at_hand) {
        let known = unifier.term(logic, leaf)?;
        let (head, arguments) = logic.spine(known);
        let rank = if unifier.is_open(head) { 1 + u8::from(arguments.is_empty()) } else { 0 };
        vagueness.insert(leaf, (rank, plain_name(logic, head).to_owned()));
    }
    for (position, leaf) in needed.iter().enumerate() {
        for other in &at_hand {
            let ((rank, name), (other_rank, other_name)) = (&vagueness[leaf], &vagueness[other]);
            pairs.push(((*rank.max(other_rank), name != other_name), position, *other));
        }
    }
    pairs.sort_by_key(|pair| pair.0);
    let mut missing: Vec<Option<Term>> = needed.iter().copied().map(Some).collect();
    for (_, position, other) in pairs {
        if let (Some(leaf), Some(spare)) = (missing[position], at_hand.iter().position(|&spare| spare == other))
            && unifier.unify(logic, leaf, other)?
        {
            missing[position] = None;
            at_hand.remove(spare);
        }
    }
    match missing.into_iter().flatten().next() {
        Some(leaf) => Err(lacking(logic, unifier, cause, leaf)?),
        None => Ok(at_hand),
    }
}

fn lacking(logic: &mut Logic, unifier: &Unifier, cause: &str, memory: Term) -> Result<Stop> {
    let memory = unifier.term(logic, memory)?;
    Ok(Stop::Stuck(Diagnostic::new(cause).note(format!("nothing matches {}", show(logic, memory)?))))
}

/// The `N` parts of `p1 && (... && pN)`.
fn conjunction<const N: usize>(logic: &Logic, whole: Term) -> Result<[Term; N]> {
    let mut parts = [whole; N];
    for index in 1..N {
        let sides = logic.arguments(Builtin::And, parts[index - 1]).ok_or(Error::form("a conjunction", whole))?;
        [parts[index - 1], parts[index]] = sides;
    }
    Ok(parts)
}

/// The first and the last part of a postcondition: the values that are returned, and the memory.
fn ends(logic: &mut Logic, mut outcome: Term) -> Option<(Vec<Term>, Term)> {
    let [_, _, results] = logic.parts("passes", logic.arguments::<2>(Builtin::And, outcome)?[0])?;
    while let Some([_, rest]) = logic.arguments(Builtin::And, outcome) {
        outcome = rest;
    }
    if let Node::Apply(memory, _) = logic.node(outcome) { Some((logic.items(results), memory)) } else { None }
}

const ARGUMENTS: &str = "it takes its arguments in another form";
const POSTCONDITION: &str = "its postcondition is weaker";

struct Refinement<'a> {
    logic: &'a mut Logic,
    facts: Vec<Theorem>,
    /// The memory that the caller hands over, and that the function does not need.
    rest: Term,
    /// The caller hands over its arguments on the stack, and does not count on their being kept.
    gives_words: bool,
}

impl Refinement<'_> {
    /// Proves the last premise of the lemma `refinement`.
    fn prove(&mut self, obligations: &Opened) -> Work<Theorem> {
        let premises = obligations.premises.iter().map(|&premise| self.logic.assume(premise));
        let [setting, passes, precondition, possible, mut frozen] = premises.collect::<Result<Vec<_>>>()?[..] else {
            return Err(Error::form("what holds of a call", obligations.conclusion).into());
        };
        self.facts = [vec![passes], self.logic.conjuncts(precondition)?].concat();
        let owned = tree::well_formed_regions(self.logic, possible)?;
        let (figures, mut readable) = (self.logic.by("figures_of", &[setting])?, Vec::new());
        for _ in self.logic.items(self.logic.spine(self.logic.conclusion(frozen)).1[0]) {
            let first = self.logic.by("every_first", &[frozen])?;
            frozen = self.logic.by("every_rest", &[frozen])?;
            self.facts.push(self.logic.by("frozen_is_well_formed", &[figures, first])?);
            readable.push(self.logic.by_with("sees_frozen", &[first], &[("h", self.rest)])?);
        }
        self.facts.extend(&owned);
        let spare = tree::leaves(self.logic, self.rest)?;
        for formed in owned {
            let (_, arguments) = self.logic.spine(self.logic.conclusion(formed));
            let leaf = self.logic.make("holds", &arguments)?;
            if spare.contains(&leaf) {
                let picked = tree::pick(self.logic, self.rest, leaf)?;
                readable.push(self.logic.by("sees_owned", &[figures, formed, picked])?);
            }
        }

        let [arguments, words, reads, precondition, stack, terminates, exits, postcondition] =
            conjunction(self.logic, obligations.conclusion)?;
        let proofs = [
            self.require(arguments, ARGUMENTS)?,
            self.stack_words(words, &readable)?,
            self.see_all(reads, &readable)?,
            self.require(precondition, "its precondition is stronger")?,
            self.require(stack, "it needs more stack")?,
            self.require(terminates, "it is `partial`")?,
            self.require(exits, "it may end the process in other ways")?,
            self.postcondition(postcondition)?,
        ];
        Ok(self.logic.conjoin_all(&proofs)?)
    }

    /// Derives `on_stack(..) == on_stack(..) || every(on_stack(..), sees(c, rest))`.
    fn stack_words(&mut self, goal: Term, readable: &[Theorem]) -> Work<Theorem> {
        let [same, seen] = self.logic.arguments(Builtin::Or, goal).ok_or(Error::form("a disjunction", goal))?;
        if !self.gives_words {
            let same = self.require(same, ARGUMENTS)?;
            return Ok(self.logic.or_left(same, seen)?);
        }
        let (head, arguments) = self.logic.spine(seen);
        let listed = Evaluator::leaving(&["just"]).evaluate(self.logic, arguments[0])?;
        let mut words = Vec::new();
        for region in self.logic.items(self.logic.right(listed)?) {
            words.push(self.see_word(region, readable)?);
        }
        let lists = self.logic.congruence_argument(head, listed)?;
        let unlisted = self.logic.congruence_function(lists, arguments[1])?;
        let every = self.see_all(self.logic.right(unlisted)?, &words)?;
        let every = self.logic.transport_back(unlisted, every)?;
        Ok(self.logic.or_right(same, every)?)
    }

    /// Derives `sees(c, rest, word)` from the same of a region at that address, which is written in another way.
    fn see_word(&mut self, word: Term, readable: &[Theorem]) -> Work<Theorem> {
        let (region, ours) = self.logic.spine(word);
        for &seen in readable {
            let Node::Apply(sees, other) = self.logic.node(self.logic.conclusion(seen)) else { continue };
            let Some(theirs) = self.logic.parts::<4>("region", other) else { continue };
            let values = self.logic.parts("just", theirs[3]).zip(self.logic.parts("just", ours[3]));
            let Some(([given], [taken])) = values.filter(|_| theirs[1..3] == ours[1..3]) else { continue };
            let (just, same) = (self.logic.head("just")?, self.logic.equals(given, taken)?);
            let same = self.require(same, ARGUMENTS)?;
            let fields = [
                self.logic.calculate(theirs[0])?,
                self.logic.reflexivity(ours[1])?,
                self.logic.reflexivity(ours[2])?,
                self.logic.congruence_argument(just, same)?,
            ];
            let regions = self.logic.congruence(region, &fields)?;
            let same = self.logic.congruence_argument(sees, regions)?;
            return Ok(self.logic.transport(same, seen)?);
        }
        Err(unproved("it takes more arguments"))
    }

    /// Derives `every(regions, sees(c, rest))`.
    fn see_all(&mut self, goal: Term, readable: &[Theorem]) -> Result<Theorem> {
        let (_, arguments) = self.logic.spine(goal);
        let mut every = self.logic.by_with("every_none", &[], &[("property", arguments[1])])?;
        for region in self.logic.items(arguments[0]).into_iter().rev() {
            let statement = self.logic.call(arguments[1], &[region])?;
            let seen = readable.iter().find(|&&seen| self.logic.conclusion(seen) == statement);
            every = self.logic.by("every_more", &[*seen.ok_or(Error::form("memory that is lent", region))?, every])?;
        }
        Ok(every)
    }

    /// Proves a goal part by part, so that a failure can show the one at fault.
    fn require(&mut self, goal: Term, cause: &str) -> Work<Theorem> {
        if let Some([left, right]) = self.logic.arguments(Builtin::And, goal) {
            let (left, right) = (self.require(left, cause)?, self.require(right, cause)?);
            return Ok(self.logic.conjoin(left, right)?);
        }
        let options = Options { hidden: ["both", "holds"].map(String::from).into(), ..Options::default() };
        match proofmark_solver::prove(self.logic, &self.facts, goal, &options) {
            Ok(proof) => Ok(proof),
            Err(Failure::Error(error)) => Err(error.into()),
            Err(_) => Err(Stop::Stuck(Diagnostic::new(cause).note(format!("not proved: {}", show(self.logic, goal)?)))),
        }
    }

    /// Derives `forall exit, steps, g, h :: .. ==> given(exit, steps, g) ==> .. ==> wanted(exit, steps, h)`.
    fn postcondition(&mut self, goal: Term) -> Work<Theorem> {
        let opened = Opened::new(self.logic, goal)?;
        let premises = opened.premises.iter().map(|&premise| self.logic.assume(premise));
        let [counted, given, framed] = premises.collect::<Result<Vec<_>>>()?[..] else {
            return Err(Error::form("what holds on return", goal).into());
        };
        let reduce = |logic: &mut Logic, call| {
            let (function, arguments) = logic.spine(call);
            logic.reduce(function, &arguments)
        };
        let (spelled, wanted) = (reduce(self.logic, opened.premises[1])?, reduce(self.logic, opened.conclusion)?);
        let (mut given, mut obtained) = (self.logic.transport(spelled, given)?, Vec::new());
        while let Some([function]) = self.logic.arguments(Builtin::Exists, self.logic.conclusion(given)) {
            let variable = variable_for(self.logic, function)?;
            obtained.push((given, variable));
            let body = self.logic.applied(function, variable)?;
            given = self.logic.assume(body)?;
        }
        self.facts.push(counted);
        let outputs: Vec<Term> = obtained.iter().map(|pair| pair.1).collect();
        let mut proof = self.outcome(given, framed, &outputs, self.logic.right(wanted)?)?;
        for (existence, variable) in obtained.into_iter().rev() {
            proof = self.logic.exists_elim(existence, variable, proof)?;
        }
        let proof = self.logic.transport_back(wanted, proof)?;
        Ok(opened.close(self.logic, proof)?)
    }

    /// Derives what the caller expects on return, from what the function says of its `outputs`.
    fn outcome(&mut self, given: Theorem, framed: Theorem, outputs: &[Term], goal: Term) -> Work<Theorem> {
        let mut parts = self.logic.conjuncts(given)?;
        let no = self.logic.boolean(false);
        if let Some(&never) = parts.iter().find(|&&part| self.logic.conclusion(part) == no) {
            return Ok(self.logic.from_false(never, goal)?);
        }
        let (unknowns, body) = unquantify(self.logic, Builtin::Exists, goal)?;
        let statement = self.logic.conclusion(given);
        let (Some((results, kept)), Some((expected, wanted)), Some(memory)) =
            (ends(self.logic, statement), ends(self.logic, body), parts.pop())
        else {
            return Err(unproved(POSTCONDITION));
        };
        let mut unifier = Unifier::default();
        unifier.allow(&unknowns);
        match_values(self.logic, &mut unifier, &expected, &results)?;
        let whole = self.logic.make("both", &[kept, self.rest])?;
        let (needed, at_hand) = (tree::leaves(self.logic, wanted)?, tree::leaves(self.logic, whole)?);
        let left_over = match_memory(self.logic, &mut unifier, &needed, at_hand, "it gives back other memory")?;
        if let Some(&leaf) = left_over.first() {
            return Err(lacking(self.logic, &unifier, "it leaves memory that the caller does not expect", leaf)?);
        }
        match_by_name(self.logic, &mut unifier, &unknowns, outputs)?;

        let (held, wanted) = (self.logic.by("frame_returns", &[memory, framed])?, unifier.term(self.logic, wanted)?);
        let (same, possible) = (tree::rearrange(self.logic, whole, wanted)?, self.logic.by("possible_by", &[memory])?);
        self.facts.extend(parts);
        self.facts.extend(tree::well_formed_regions(self.logic, possible)?);
        self.facts.push(self.logic.by("same_memory", &[same, held])?);
        let (mut witnesses, mut remaining) = (Vec::new(), goal);
        for &unknown in unknowns.iter().take_while(|&&unknown| !unifier.is_open(unknown)) {
            let (witness, (_, function)) = (unifier.term(self.logic, unknown)?, self.logic.spine(remaining));
            remaining = self.logic.applied(function[0], witness)?;
            witnesses.push(witness);
        }
        let proof = self.require(remaining, POSTCONDITION)?;
        Ok(self.logic.exists_intro_all(goal, &witnesses, proof)?)
    }
}
