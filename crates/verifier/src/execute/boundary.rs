//! The start of a function: what its contract gives it, and the first state.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use proofmark_language::syntax::Annotation;
use proofmark_logic::{Builtin, Error, Int, Node, Term, Theorem};
use rustc_hash::FxHashMap;

use super::control::{Activation, Target};
use super::linkage::Linkage;
use super::proof::{Hole, Proof};
use super::review::Sightings;
use super::roaming::Stage;
use super::{Aim, Executor, State, Strategy, Task, Workbench};
use crate::contract::{Roaming, Spec};
use crate::machine::code::{Code, isa_term, program_variable};
use crate::machine::riscv::RETURN_ADDRESS;
use crate::memory::scalar::Kind;
use crate::memory::{Chunk, Heap, Leaves, Source, tree};
use crate::problem::{Blame, Stop, Work};

/// With more regions than this, the solver is never told that they lie apart.
const MAX_REGIONS_TO_COMPARE: usize = 8;
/// The most elements of a region in a search for failing runs.
const SEARCHED_COUNT: u8 = 4;

impl<'a> Executor<'a> {
    pub(super) fn new(task: &'a Task<'a>, bench: &'a mut Workbench, spec: Spec) -> Work<Self> {
        let Workbench { facts, model, outlines, lessons, observer } = bench;
        let (p, isa, context) = (
            program_variable(facts)?,
            isa_term(facts, &task.program.isa)?,
            facts.named_type("logic.judgement.context", &[])?,
        );
        let context = facts.var("context#", context)?;
        let serves = match spec.roaming {
            Some(Roaming { stage, always, kept }) => {
                facts.make("serving", &[context, p, stage, spec.entry, spec.limit, always, spec.term, kept])?
            }
            None => facts.make("serves", &[context, p, spec.entry, spec.term, spec.limit])?,
        };
        let targets = facts.make("targets", &[p, isa])?;
        let (serves, targets) = (facts.suppose(serves)?, facts.logic.assume(targets)?);
        let power = [facts.number(2)?, facts.number(task.program.xlen())?];
        let power = facts.make("pow", &power)?;
        let width = facts.calculate(power)?;
        let (lemma, count) = if spec.roaming.is_some() { ("entered_openly", 8) } else { ("entered", 10) };
        let (machine, rule) = (task.program.machine, facts.by(lemma, &[serves, targets, width])?);
        let linkage =
            machine.has_effects().then(|| Linkage::new(facts, model, [context, spec.entry], serves)).transpose()?;
        let (entered, caller) = match linkage {
            Some(Linkage { is_sp, top, caller, .. }) => (facts.apply(rule, &[is_sp, top], &[])?, facts.right(caller)?),
            None => (facts.computed(rule)?, facts.element(spec.entry, RETURN_ADDRESS)?),
        };
        let known = facts.split(entered, count)?;
        let figures = facts.by("figures_of", &[known[0]])?;
        let stage =
            spec.roaming.map(|_| Stage { staged: known[1], upholds: known[4], outlasts: known[5], may_exit: known[6] });
        Ok(Self {
            program: task.program,
            task,
            code: Code::new(facts, task.program, [known[0], figures], targets)?,
            modulus: facts.right(width)?,
            width,
            context,
            serves,
            setting: known[0],
            figures,
            frame: known[1],
            caller,
            linkage,
            returns: known[3],
            entered: known,
            stage,
            upheld: None,
            counts_steps: counts_steps(task),
            spec,
            facts,
            model,
            outlines,
            lessons,
            observer,
            owned_on_entry: Leaves::default(),
            glimpses: Vec::new(),
            extracted: Vec::new(),
            site: None,
            frozen: Vec::new(),
            sections: FxHashMap::default(),
            scalars: FxHashMap::default(),
            origins: FxHashMap::default(),
            blame: Blame::default(),
            place: task.function.entry,
            last_loop: None,
            problems: Vec::new(),
            again: false,
            is_unsettled: false,
            watched: BTreeSet::new(),
            variables: Vec::new(),
            names: FxHashMap::default(),
            flows: BTreeMap::new(),
            proof: Proof::default(),
            ready: Vec::new(),
            waiting: BTreeMap::new(),
            executed: 0,
            unread_status: None,
            sightings: Sightings::default(),
        })
    }

    /// The state on entry. `root` is to prove `meets_within(..)`.
    pub(super) fn start(&mut self, root: Hole) -> Work<Option<State>> {
        if self.stage.is_some() {
            return self.start_roaming(root);
        }
        let (function, entry) = (self.task.function, self.spec.entry);
        let [_, _, words, returns, aligned, room, passes, reads, owns, requires] = self.entered[..] else {
            unreachable!("there are ten")
        };
        self.declare_symbols()?;
        self.facts.note_words(entry, words);
        let passed = self.passes(entry, self.spec.arguments)?;
        let passed = self.facts.transport(passed, passes)?;
        self.learn_passed(passed, entry, words)?;
        if self.program.machine.link.is_none() {
            self.facts.attach(self.caller, returns);
            self.facts.tighten(returns)?;
            self.note_sp_alignment(aligned)?;
        }
        [requires, aligned, room].into_iter().try_for_each(|fact| self.facts.learn(fact))?;
        self.freeze(reads)?;
        let names = (0..self.spec.regions.len()).filter(|&name| self.spec.regions[name].writable).collect::<Vec<_>>();
        let mut chunks = Vec::new();
        for (name, formed) in names.into_iter().zip(tree::well_formed_regions(self.facts, owns)?) {
            chunks.push(self.chunk(self.spec.regions[name].kind, formed, Some(name))?);
            self.learn_chunk(&chunks[chunks.len() - 1])?;
        }
        if self.is_searching() { self.assume_short(&chunks) } else { self.refuse_vacuity(&chunks) }?;

        let (zero, fetched) = (self.facts.number(0)?, self.fetch(function.entry)?);
        let has_room = self.facts.binary(Builtin::AtMost, zero, self.spec.stack)?;
        let span = function.contract.stack.as_ref().map_or(function.contract.signature, |clause| clause.span);
        let has_room = self.require_clause(has_room, "may claim a stack of less than 0 bytes", span, "")?;
        let symbol = self.code.symbol(self.facts, function.name())?;
        let address = self.require_equal(self.facts.equation(symbol)?.0, fetched.pc)?;
        let mut state = self.first_state(root, fetched.pc, self.spec.owns, chunks)?;
        self.owned_on_entry = state.heap.leaves();
        let (context, serves, targets) = (self.context, self.facts.conclusion(self.serves), self.code.targets);
        let mut premises: Vec<_> = self.linkage.map(|known| known.is_sp).into_iter().chain([targets]).collect();
        self.then_by(&mut state, move |logic, safe| {
            let body = logic.conjoin(has_room, safe)?;
            let body = logic.discharge(serves, body)?;
            premises.push(logic.generalize(context, body)?);
            let meets = logic.by("enter", &premises)?;
            let back = logic.symmetry(address)?;
            super::calls::readdress(logic, meets, back)
        });
        if let Some(linkage) = self.linkage {
            self.begin(&mut state, linkage)?;
        }
        self.set_off(state)
    }

    /// Where sp is a multiple of 16 only after the return, the simplifier is told that it is one of 8.
    fn note_sp_alignment(&mut self, aligned: Theorem) -> Work<()> {
        let aligned = self.facts.left_conjunct(aligned)?;
        let half = self.facts.by("half_aligned", &[aligned])?;
        Ok(self.facts.note(half)?)
    }

    /// Lists the registers and the memory of the first state, and goes to the first instruction.
    pub(super) fn set_off(&mut self, mut state: State) -> Work<Option<State>> {
        let (function, file) = (self.task.function, self.model.evaluate(self.facts, state.file)?);
        self.restate_file(&mut state, file)?;
        if let Some(is_set) = self.spec.global_pointer {
            let is_set = self.require(is_set)?;
            self.facts.rewrite_everywhere(is_set)?;
        }
        self.take_zone(&mut state)?;
        self.prepare_flow(function.entry)?;
        self.check_loop_numbers()?;
        self.adopt_resources(&mut state)?;
        self.sightings.start = Some(State { path: self.facts.path(), ..state.clone() });
        self.learn_signatures()?;
        if function.refines.is_some() {
            // The contract is to follow from the function's own, which is used as if by a call.
            let aim = Aim::Enter { target: Target::Code(function.entry), links: true };
            return Ok(Some(State { aim, path: self.facts.path(), ..state }));
        }
        self.move_to(state, function.entry)
    }

    pub(super) fn first_state(&mut self, hole: Hole, pc: Term, owns: Term, chunks: Vec<Chunk>) -> Work<State> {
        let (entry, zero) = (self.task.function.entry, self.facts.number(0)?);
        let ghost = |(value, start): &(crate::contract::Value, Term)| super::Ghost {
            name: value.name[..].into(),
            value: *start,
        };
        Ok(State {
            aim: Aim::Enter { target: Target::Code(entry), links: false },
            place: entry,
            pc,
            activations: vec![Activation { entry, call: None, registers: None, rounds: Vec::new() }],
            registers: vec![zero; self.program.machine.names.len()],
            file: self.facts.make("file_of", &[self.spec.entry])?,
            steps: zero,
            zone: 0,
            heap: Heap { term: owns, chunks: Rc::new(chunks), instances: Rc::default() },
            ghosts: self.spec.variables.iter().map(ghost).collect(),
            pending: Vec::new(),
            script: Vec::new(),
            at_call: None,
            splits: 0,
            mend: None,
            has_returned: false,
            last_loop: None,
            path: self.facts.path(),
            hole,
        })
    }

    /// Lists the memory that the contract takes, beside its regions.
    pub(super) fn adopt_resources(&mut self, state: &mut State) -> Work<()> {
        let taken: Vec<Term> =
            self.spec.resources.iter().filter_map(|resource| Some(resource.before?.assertion)).collect();
        taken.into_iter().try_for_each(|leaf| self.adopt(state, leaf))
    }

    /// Derives `passes(xlen, registers, values) == conditions`, where `registers` and the values are variables.
    pub(super) fn passes(&mut self, registers: Term, values: Term) -> Work<Theorem> {
        let call = self.facts.carrying(self.program.xlen(), registers, values, registers == self.spec.exit)?;
        Ok(self.model.evaluate(self.facts, call)?)
    }

    /// Learns the ranges of values, and has the registers that carry them replaced by them.
    pub(super) fn learn_passed(&mut self, conditions: Theorem, registers: Term, words: Theorem) -> Work<()> {
        let (mut equations, mut ranges) = (Vec::new(), Vec::new());
        for fact in self.facts.conjuncts(conditions)? {
            let left = self.facts.equation(fact).ok().map(|sides| sides.0);
            let narrow = left.and_then(|left| self.facts.division(Builtin::Remainder, left));
            match narrow.as_ref().map(|parts| parts.0).or(left).map(|register| self.facts.node(register)) {
                Some(Node::Apply(array, _)) if array == registers => {
                    equations.push((fact, narrow.map(|parts| parts.2)))
                }
                _ => ranges.push(fact),
            }
        }
        let ranges = self.facts.conjoin_all(&ranges)?;
        self.facts.learn(ranges)?;
        for (equation, span) in equations {
            let whole = span.map_or(Ok(equation), |span| self.with_upper_bits(words, equation, &span))?;
            self.facts.rewrite_by(whole)?;
        }
        Ok(())
    }

    /// From `register % span == low`, derives an equation for all of the register, of whose other bits nothing is known.
    fn with_upper_bits(&mut self, words: Theorem, equation: Theorem, span: &Int) -> Work<Theorem> {
        let most = self.facts.number((Int::ONE << self.program.xlen() as usize) / span - 1)?;
        let rule = self.facts.by_with("narrow_value", &[words, equation], &[("most", most)])?;
        let both = self.facts.computed(rule)?;
        let range = self.facts.right_conjunct(both)?;
        let statement = self.facts.conclusion(range);
        let [_, upper, _] = self.facts.parts("within", statement).ok_or(Error::form("a range", statement))?;
        self.facts.attach(upper, range);
        self.facts.tighten(range)?;
        Ok(self.facts.left_conjunct(both)?)
    }

    /// Makes chunks of the regions that are read, from `every(stacked(..), frozen(c))`.
    fn freeze(&mut self, every: Theorem) -> Work<()> {
        let (head, arguments) = self.facts.spine(self.facts.conclusion(every));
        let listed = self.stacked(arguments[0], self.spec.arguments, &[])?;
        let lists = self.facts.congruence_argument(head, listed)?;
        let same = self.facts.congruence_function(lists, arguments[1])?;
        let mut every = self.facts.transport(same, every)?;
        let names: Vec<usize> =
            (0..self.spec.regions.len()).filter(|&name| !self.spec.regions[name].writable).collect();
        let words = self.facts.items(self.facts.right(listed)?).len() - names.len();
        for name in std::iter::repeat_n(None, words).chain(names.into_iter().map(Some)) {
            let frozen = self.facts.by("every_first", &[every])?;
            every = self.facts.by("every_rest", &[every])?;
            let formed = self.facts.by("frozen_is_well_formed", &[self.figures, frozen])?;
            let kind = name.map_or(Kind::Word(self.program.xlen() / 8), |name| self.spec.regions[name].kind);
            let chunk = Chunk { source: Source::Frozen(frozen), ..self.chunk(kind, formed, name)? };
            self.learn_chunk(&chunk)?;
            self.frozen.push(chunk);
        }
        Ok(())
    }

    /// Derives `call == list`, for an instance `call` of `stacked(xlen, sp, slots(xlen, arguments, 0), reads)`.
    /// `values` turn `arguments`, which is over variables, into the call's.
    pub(super) fn stacked(&mut self, call: Term, arguments: Term, values: &[(Term, Term)]) -> Work<Theorem> {
        // On the other machines, a contract owns such arguments.
        let Some([xlen, sp, _, reads]) = self.facts.parts("stacked", call) else {
            return Ok(self.facts.reflexivity(call)?);
        };
        let (zero, ty) = (self.facts.number(0)?, self.facts.type_of(reads));
        let (any_sp, any_reads) = (self.facts.int_variable("sp#")?, self.facts.var("reads#", ty)?);
        let slots = self.facts.make("slots", &[xlen, arguments, zero])?;
        let general = self.facts.make("stacked", &[xlen, any_sp, slots, any_reads])?;
        let general = self.model.evaluate(self.facts, general)?;
        Ok(self.facts.instantiate(general, &[values, &[(any_sp, sp), (any_reads, reads)]].concat())?)
    }

    /// Learns that the regions which are written lie apart from the others. Few proofs need that, and it slows the rest.
    fn learn_apart(&mut self, owned: &[Chunk]) -> Work<()> {
        let all = [owned, &self.frozen].concat();
        let heap = self.spec.owns;
        for (index, first) in owned.iter().enumerate().filter(|_| all.len() <= MAX_REGIONS_TO_COMPARE) {
            let picked = tree::pick(self.facts, heap, first.holds)?;
            let rest = tree::rest(self.facts, picked)?;
            for second in &all[index + 1..] {
                let premises = [self.serves, picked, self.sees(rest, second)?, self.spans(first)?, self.spans(second)?];
                let apart = self.facts.by("regions_apart", &premises)?;
                self.facts.learn(apart)?;
                self.lessons.has_regions_apart = true;
            }
        }
        Ok(())
    }

    /// Narrows a search for failing runs to short regions, and has the solver give a value to each element.
    fn assume_short(&mut self, owned: &[Chunk]) -> Work<()> {
        self.learn_apart(owned)?;
        for chunk in [owned, &self.frozen].concat() {
            let (zero, most) = (self.facts.number(0)?, self.facts.number(SEARCHED_COUNT)?);
            let least =
                self.facts.normal(chunk.count).and_then(|count| self.facts.bound(count))?.map(|bound| bound.low);
            if least.is_none_or(|least| least <= SEARCHED_COUNT.into()) {
                let short = self.facts.make("within", &[zero, chunk.count, most])?;
                self.facts.assume(short)?;
            }
            for index in 0..SEARCHED_COUNT {
                let (element, high) =
                    (self.facts.element(chunk.contents, index)?, self.facts.number(chunk.element.kind.high())?);
                let fits = self.facts.make("within", &[chunk.element.low, element, high])?;
                self.facts.assume(fits)?;
            }
        }
        Ok(())
    }

    /// A proof from a precondition that nothing meets would mean nothing.
    pub(super) fn refuse_vacuity(&mut self, owned: &[Chunk]) -> Work<()> {
        let path = self.facts.path();
        self.learn_apart(owned)?;
        let is_vacuous = self.facts.is_contradictory()?;
        if self.lessons.strategy == Strategy::AsWritten {
            self.facts.follow(path);
        }
        if is_vacuous {
            Err(self.stuck_because(self.vacuity("with the types and regions, this cannot hold")))
        } else {
            Ok(())
        }
    }

    /// What to say of such a precondition.
    pub(super) fn vacuity(&self, cause: &str) -> Blame {
        let contract = &self.task.function.contract;
        let span = contract.requires.first().map_or(contract.signature, |clause| clause.span);
        let blame = Blame::new("has a precondition that no caller can meet").at(span, cause);
        blame.help("a proof from it would say nothing about the code")
    }

    fn check_loop_numbers(&self) -> Work<()> {
        let (contract, count) = (&self.task.function.contract, self.flow(self.task.function.entry).loops.len());
        let Some(block) = contract.loops.iter().find(|block| block.number > count) else { return Ok(()) };
        let has = if count == 1 { "1 loop".to_owned() } else { format!("{count} loops") };
        let message = format!("`{}` has {has}, so there is no loop {}", contract.name.text, block.number);
        Err(Stop::Unusable(vec![proofmark_language::Diagnostic::at(block.span, message)]))
    }
}

/// Whether the contract or an annotation may speak of `steps`, or a limit on them stands in for a measure.
fn counts_steps(task: &Task<'_>) -> bool {
    let (contract, flow) = (&task.function.contract, task.flows.get(&task.function.entry));
    let places = flow.into_iter().flat_map(|flow| flow.nodes.keys());
    let in_code = places.filter_map(|place| task.program.annotations.get(place)).flatten();
    let annotations =
        contract.loops.iter().flat_map(|block| &block.annotations).chain(in_code).flat_map(Annotation::expressions);
    let mut all = contract.ensures.iter().map(|clause| &clause.expr).chain(annotations);
    let promises_time = contract.jumps.is_some() && contract.noreturn.is_none();
    contract.partial.is_some() || promises_time || all.any(|expr| expr.mentions("steps"))
}
