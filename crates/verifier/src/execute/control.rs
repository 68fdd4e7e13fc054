//! Where a path goes after an instruction: on, both ways, into other code, around a loop, or back to the caller.

use std::rc::Rc;

use proofmark_logic::{Builtin, Int, Term, Theorem};

use super::loops::Round;
use super::{Aim, Executor, State};
use crate::facts::polynomial::Polynomial;
use crate::machine::flow::Flow;
use crate::machine::outline::Outline;
use crate::problem::{Blame, Stop, Work};
use crate::program::{Place, fixed_place};

/// How deeply code without a contract may call more such code.
const MAX_INLINE_DEPTH: usize = 64;
/// How deeply such code may call itself, if it has no loop.
const MAX_INLINE_RECURSION: usize = 8;
/// Paths that meet this close to their end are finished one by one, which keeps their obligations simple.
const SHORT_TAIL: usize = 16;
/// How deeply a search for failing runs follows calls.
const SEARCHED_DEPTH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Code(Place),
    /// The return address that the function was given.
    Caller,
    /// Any other address: that of code with a signature, or one where a function that `jumps` may leave.
    Pointer(Term),
}

/// A run of one routine.
#[derive(Clone)]
pub(super) struct Activation {
    pub entry: Place,
    /// The call that started it, and the instruction after that. The function's own has neither.
    pub call: Option<(Place, Place)>,
    /// The registers at that call.
    pub registers: Option<Rc<[Term]>>,
    /// The loops that the path is in, the outermost first.
    pub rounds: Vec<Round>,
}

impl State {
    pub(super) fn activation(&self) -> &Activation {
        self.activations.last().expect("the function's own activation stays")
    }

    pub(super) fn rounds(&mut self) -> &mut Vec<Round> {
        &mut self.activations.last_mut().expect("the function's own activation stays").rounds
    }
}

impl Executor<'_> {
    /// Makes sure that there is a graph for the routine at `entry`.
    pub(super) fn prepare_flow(&mut self, entry: Place) -> Work<()> {
        let is_known = self.lessons.edges.is_empty() && self.task.flows.contains_key(&entry);
        if !is_known && !self.flows.contains_key(&entry) {
            let flow = Flow::new(self.facts, self.outlines, self.program, entry, &self.lessons.edges)?;
            self.flows.insert(entry, Rc::new(flow));
        }
        Ok(())
    }

    pub(super) fn flow(&self, entry: Place) -> &Flow {
        self.flows.get(&entry).map_or_else(|| &self.task.flows[&entry], Rc::as_ref)
    }

    pub(super) fn outline(&self, state: &State) -> Outline {
        self.flow(state.activation().entry).nodes[&state.place].outline
    }

    pub(super) fn arrive(&mut self, mut state: State, destination: Term, links: bool) -> Work<Option<State>> {
        if let Some([test, yes, no]) = self.facts.arguments(Builtin::If, destination) {
            return self.fork(state, test, [yes, no]);
        }
        // RISC-V's rules ask more of a destination, since its code may roam.
        let upheld = self.linkage.is_none().then(|| self.upheld(&state)).transpose()?;
        let nearby = self.facts.arguments(Builtin::Add, destination).filter(|parts| parts[0] == state.pc);
        let distance =
            nearby.and_then(|[_, distance]| Some((distance, i128::try_from(self.facts.as_integer(distance)?).ok()?)));
        if let Some((distance, Some(place))) = distance.map(|(term, value)| (term, state.place.moved(value)))
            && place.offset < self.program.image.sections[place.section].size
        {
            let fetched = self.fetch(place)?;
            let from = self.facts.number(state.place.offset)?;
            let sum = self.facts.plus(from, distance)?;
            let sum = self.facts.compute(sum)?;
            self.then(&mut state, "arrive_nearby", [fetched.theorem, sum].into_iter().chain(upheld).collect());
            (state.pc, state.aim) = (fetched.pc, Aim::Enter { target: Target::Code(place), links });
            return Ok(Some(state));
        }
        // An indirect jump's destination is `sum / 2 * 2`.
        let halved = self
            .facts
            .arguments(Builtin::Multiply, destination)
            .filter(|_| self.linkage.is_none())
            .and_then(|[half, _]| self.facts.arguments(Builtin::Divide, half));
        let wrapped =
            self.facts.binary(Builtin::Remainder, halved.map_or(destination, |[sum, _]| sum), self.modulus)?;
        let target = self
            .resolve(&state, wrapped)?
            .map_or_else(|| self.pointer_target(wrapped, links), |known| Ok(Some(known)))?;
        let Some(target) = target else {
            return self.split_on_table(state, wrapped).map(|()| None);
        };
        let landing = upheld.map(|upheld| Ok::<_, Stop>((self.landing(target)?, upheld))).transpose()?;
        let pc = landing.map_or_else(|| self.address_of(target), |((pc, _), _)| Ok(pc))?;
        let same = self.require_equal(wrapped, pc)?;
        match (landing, halved) {
            (Some(((_, lands), upheld)), Some(_)) => {
                self.then(&mut state, "arrive_indirectly", vec![self.setting, lands, same, upheld])
            }
            (Some(((_, lands), upheld)), None) => self.then(&mut state, "arrive", vec![lands, same, upheld]),
            (None, _) => self.then(&mut state, "arrive", vec![same]),
        }
        (state.pc, state.aim) = (pc, Aim::Enter { target, links });
        Ok(Some(state))
    }

    /// The place that an address is.
    pub(super) fn resolve(&mut self, state: &State, address: Term) -> Work<Option<Target>> {
        let (plain, caller) = (self.unwrapped(address)?, self.caller);
        let sum = Polynomial::of(self.facts, plain);
        let (offset, atoms) = (u64::try_from(sum.constant()).ok(), sum.linear().collect::<Vec<_>>());
        let place = match atoms[..] {
            _ if plain == caller => return Ok(Some(Target::Caller)),
            _ if sum.0.keys().any(|monomial| monomial.len() > 1) => None,
            [] => offset.and_then(|address| fixed_place(&self.program.image, address)),
            [(start, factor)] if *factor == Int::ONE => {
                self.code.section_at(start).zip(offset).map(|(section, offset)| Place { section, offset })
            }
            _ => None,
        };
        if let Some(place) = place {
            return Ok(Some(Target::Code(place)));
        }
        // After a loop or a join, only the solver may know that it is still the return address.
        let back = state.activation().call.map(|(_, back)| Target::Code(back));
        for target in back.into_iter().chain([Target::Caller]) {
            let pc = self.address_of(target)?;
            let same = self.facts.equals(address, pc)?;
            if self.facts.quickly(same)?.is_some() {
                return Ok(Some(target));
            }
        }
        Ok(None)
    }

    /// A target's address, and on RISC-V `lands(c, modulus, that)`.
    pub(super) fn landing(&mut self, target: Target) -> Work<(Term, Theorem)> {
        let address = self.address_of(target)?;
        let lands = match target {
            Target::Caller if self.stage.is_none() => self.returns,
            Target::Caller | Target::Pointer(_) => self.lands_on_code(address)?,
            Target::Code(place) => {
                match self.program.entries.get(&place).map(|&index| &self.program.functions[index]) {
                    Some(function) if function.is_import => self.import_landing(function)?,
                    _ => {
                        self.fetch(place).and_then(|fetched| Ok(self.facts.by("code_lands", &[fetched.theorem])?))?
                    }
                }
            }
        };
        Ok((address, lands))
    }

    pub(super) fn address_of(&mut self, target: Target) -> Work<Term> {
        let place = match target {
            Target::Caller => return Ok(self.caller),
            Target::Pointer(address) => return Ok(address),
            Target::Code(place) => place,
        };
        match self.program.entries.get(&place).map(|&index| &self.program.functions[index]) {
            Some(function) if function.is_import => {
                Ok(self.code.symbol(self.facts, function.name()).and_then(|symbol| self.facts.right(symbol))?)
            }
            None if self.program.image.sections[place.section].size == 0 => {
                let message =
                    format!("calls `{}`, which has neither code here nor a contract", self.program.describe(place));
                Err(self.stuck_because(
                    Blame::new(message).help("add the file that defines it, or write its contract to assume it"),
                ))
            }
            _ => Ok(self.fetch(place)?.pc),
        }
    }

    /// Goes both ways of a branch, or the one that is possible.
    fn fork(&mut self, state: State, test: Term, destinations: [Term; 2]) -> Work<Option<State>> {
        let equation = self.facts.simplify(test)?;
        let known = self.facts.right(equation)?;
        let (conditions, holes) = ([known, self.facts.not(known)?], [self.proof.hole(), self.proof.hole()]);
        self.proof.fill(state.hole, holes.to_vec(), move |logic, ways| {
            let ways = [logic.discharge(conditions[0], ways[0])?, logic.discharge(conditions[1], ways[1])?];
            logic.by("arrive_either_way", &[equation, ways[0], ways[1]])
        });
        let decided = [true, false].map(|value| known == self.facts.boolean(value));
        let mut state = State { path: self.facts.path(), ..state };
        self.note_test(&mut state, known, decided.contains(&true))?;
        for way in [0, 1] {
            let aim = Aim::Arrive { destination: destinations[way], links: false };
            let mut side = State { aim, hole: holes[way], ..state.clone() };
            self.facts.follow(state.path);
            if decided[1 - way] {
                let (assumed, truth) = (self.facts.logic.assume(conditions[way])?, self.facts.truth()?);
                let absurd = if way == 0 { assumed } else { self.facts.contradiction(truth, assumed)? };
                self.close_absurd(&side.checkpoint(), absurd)?;
                continue;
            } else if !decided[way] {
                self.facts.assume(conditions[way])?;
            }
            side.path = self.facts.path();
            self.ready.push(side);
        }
        Ok(None)
    }

    pub(super) fn enter(&mut self, mut state: State, target: Target, links: bool) -> Work<Option<State>> {
        if let Some(chunk) = state.mend.take() {
            self.regather(&mut state, &chunk, &[])?;
        }
        if let Target::Pointer(address) = target
            && let Some(pointer) = self.signature_at(address)?
        {
            return self.call_pointer(state, pointer);
        }
        let Target::Code(place) = target else { return self.leave(state).map(|()| None) };
        let Activation { entry, call, .. } = *state.activation();
        if let Some((site, _)) = call.filter(|&(_, back)| back == place && !links) {
            state.activations.pop();
            (state.place, state.has_returned) = (site, true);
            return Ok(Some(state));
        }
        let callee =
            if links { self.program.entries.get(&place).copied() } else { self.program.tail_callee(entry, place) };
        if let Some(callee) = callee.filter(|&callee| !self.is_searching() || self.program.functions[callee].is_import)
        {
            return self.call(state, callee);
        }
        self.note_entry(&state, place, links);
        if self.is_searching() && (links || callee.is_some()) && state.activations.len() > SEARCHED_DEPTH {
            return Ok(None);
        } else if links || callee.is_some() {
            if state.activations.len() > MAX_INLINE_DEPTH {
                let message = format!("calls `{}` more than {MAX_INLINE_DEPTH} deep", self.program.describe(place));
                return Err(self.stuck_because(Blame::new(message).help("give some of that code a contract")));
            }
            self.prepare_flow(place)?;
            let nested = state.activations.iter().filter(|activation| activation.entry == place).count();
            if nested > if self.flow(place).loops.is_empty() { MAX_INLINE_RECURSION } else { 0 } && !self.is_searching()
            {
                let message =
                    format!("calls `{}` recursively, which needs a contract for it", self.program.describe(place));
                return Err(self.stuck_because(Blame::new(message)));
            }
            // A tail call returns to where its caller would have.
            let call = Some((state.place, call.filter(|_| !links).map_or(self.outline(&state).next, |(_, back)| back)));
            let registers = Some(state.registers[..].into());
            state.activations.push(Activation { entry: place, call, registers, rounds: Vec::new() });
            state.place = place;
        } else if !self.flow(entry).nodes[&state.place].successors.contains(&place) {
            self.lessons.edges.entry(state.place).or_default().insert(place);
            // Guesses have seen only a part of their loop.
            self.lessons.loops.values_mut().for_each(|plan| plan.guesses = Default::default());
            self.again = true;
            return Ok(None);
        }
        self.move_to(state, place)
    }

    /// Moves a path to an instruction of its routine.
    pub(super) fn move_to(&mut self, mut state: State, place: Place) -> Work<Option<State>> {
        let from = std::mem::replace(&mut state.place, place);
        self.keep_passing_variables(&mut state, from)?;
        self.load_steps(&mut state, &self.program.annotations_at(place, Some(from)));
        state.aim = Aim::Settle;
        if state.script.is_empty() { self.settle(state) } else { Ok(Some(state)) }
    }

    /// A path has come to an instruction. It waits there if others may come too.
    pub(super) fn settle(&mut self, mut state: State) -> Work<Option<State>> {
        let place = state.place;
        let flow = self.flow(state.activation().entry);
        let node = &flow.nodes[&place];
        let is_head = node.loops.last().is_some_and(|&innermost| flow.loops[innermost].head == place);
        let is_join = node.is_join || std::mem::take(&mut state.has_returned);
        let is_outermost = state.activations.len() == 1;
        let may_meet = is_join
            && !(is_outermost && self.waiting.len() + self.ready.len() < 8 && flow.ends_soon(place, SHORT_TAIL));
        let rounds = state.rounds();
        rounds.truncate(rounds.iter().zip(&node.loops).take_while(|(round, index)| round.index == **index).count());
        rounds.extend(node.loops[rounds.len()..].iter().map(|&index| Round::new(index)));
        if is_head && !self.next_round(&mut state)? {
            return Ok(None);
        }
        (state.aim, state.path) = (Aim::Run, self.facts.path());
        if !is_head && !may_meet {
            return Ok(Some(state));
        }
        self.waiting.entry(self.position(&state)).or_default().push(state);
        Ok(None)
    }

    /// Orders paths so that none is ahead of one that may still reach it.
    fn position(&self, state: &State) -> Vec<usize> {
        let sites = state.activations.iter().filter_map(|activation| activation.call).map(|(site, _)| site);
        let mut position = Vec::new();
        for (activation, place) in state.activations.iter().zip(sites.chain([state.place])) {
            // An indirect call may reach several routines from one place.
            position.extend([activation.entry.section, activation.entry.offset as usize]);
            let flow = self.flow(activation.entry);
            position.extend(
                activation
                    .rounds
                    .iter()
                    .flat_map(|round| [flow.loops[round.index].rank, round.number, round.instance()]),
            );
            position.push(flow.nodes[&place].rank);
        }
        position
    }

    /// Lets the paths that are furthest behind go on, joined into one where they can be.
    pub(super) fn release(&mut self) -> Work<()> {
        let Some((_, states)) = self.waiting.pop_first() else { return Ok(()) };
        let joined = self.join(states)?;
        self.ready.extend(joined.into_iter().map(|state| State { aim: Aim::Resume, ..state }));
        Ok(())
    }
}
