//! A proof with holes, which is filled in as execution goes on, and built when it is complete.

use proofmark_logic::{Error, Result, Term, Theorem};

use super::{Aim, Executor, State};
use crate::facts::Path;
use crate::logic::Logic;
use crate::problem::Work;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Hole(usize);

/// Makes a hole's theorem from those of some later holes.
type Rule = Box<dyn FnOnce(&mut Logic, &[Theorem]) -> Result<Theorem>>;

#[derive(Default)]
pub(super) struct Proof {
    holes: Vec<Option<(Vec<Hole>, Rule)>>,
}

impl Proof {
    pub fn hole(&mut self) -> Hole {
        self.holes.push(None);
        Hole(self.holes.len() - 1)
    }

    /// Says how a hole is proved from others, which must be younger.
    pub fn fill(
        &mut self,
        hole: Hole,
        from: Vec<Hole>,
        rule: impl FnOnce(&mut Logic, &[Theorem]) -> Result<Theorem> + 'static,
    ) {
        self.holes[hole.0] = Some((from, Box::new(rule)));
    }

    pub fn close(&mut self, hole: Hole, theorem: Theorem) {
        self.fill(hole, Vec::new(), move |_, _| Ok(theorem));
    }

    pub fn build(&mut self, logic: &mut Logic, root: Hole) -> Result<Theorem> {
        let open = || Error::Other("a path was left without a proof".into());
        // A path that turned out to be impossible may have left holes that nothing needs.
        let mut needed = vec![false; self.holes.len()];
        needed[root.0] = true;
        for index in root.0..needed.len() {
            if needed[index] {
                self.holes[index].as_ref().ok_or_else(open)?.0.iter().for_each(|hole| needed[hole.0] = true);
            }
        }
        let mut theorems = vec![None; needed.len()];
        for (index, hole) in std::mem::take(&mut self.holes).into_iter().enumerate().rev() {
            if let Some((from, rule)) = hole.filter(|_| needed[index]) {
                let premises = from.iter().map(|hole| theorems[hole.0].ok_or_else(open)).collect::<Result<Vec<_>>>()?;
                theorems[index] = Some(rule(logic, &premises)?);
            }
        }
        theorems[root.0].ok_or_else(open)
    }
}

/// Enough of a state to close its hole if no run reaches it.
pub(super) struct Checkpoint {
    aim: Aim,
    pc: Term,
    machine: [Term; 3],
    zone: u64,
    pub path: Path,
    pub hole: Hole,
}

impl State {
    pub(super) fn checkpoint(&self) -> Checkpoint {
        let machine = [self.file, self.steps, self.heap.term];
        Checkpoint { aim: self.aim, pc: self.pc, machine, zone: self.zone, path: self.path, hole: self.hole }
    }
}

impl Executor<'_> {
    /// What a hole is to prove.
    pub(super) fn goal(&mut self, at: &Checkpoint) -> Work<Term> {
        let judge = self.judge(at)?;
        Ok(self.facts.call(judge, &[at.machine[2]])?)
    }

    /// The same, but for the heap.
    fn judge(&mut self, at: &Checkpoint) -> Work<Term> {
        let (name, whither) = match at.aim {
            Aim::Lemma { given } => return Ok(self.facts.make("implied", &[given])?),
            Aim::Arrive { destination, .. } => ("arrives", vec![self.modulus, destination]),
            Aim::Finish { effects, destination } => ("finishing", vec![self.modulus, effects, destination]),
            Aim::Run | Aim::Step | Aim::Enter { .. } | Aim::Settle | Aim::Resume | Aim::Land { .. } => {
                ("safe", vec![at.pc])
            }
        };
        let zone = self.linkage.map(|_| self.facts.number(at.zone)).transpose()?;
        Ok(self.facts.make(name, &[zone.as_slice(), &[self.context], &whither, &at.machine[..2]].concat())?)
    }

    /// Derives `local(judge)`, where a path's hole is to prove `judge(heap)`.
    pub fn judgement(&mut self, state: &State) -> Work<Theorem> {
        let mut machine = vec![("c", self.context), ("pc", state.pc), ("x", state.file), ("n", state.steps)];
        machine.extend(self.zone_of(state)?);
        Ok(match state.aim {
            Aim::Lemma { given } => self.facts.by_with("implied_is_local", &[], &[("q", given)])?,
            Aim::Finish { effects, destination } => {
                machine.extend([("modulus", self.modulus), ("effects", effects), ("destination", destination)]);
                self.facts.by_with("finishing_is_local", &[], &machine)?
            }
            _ => self.facts.by_with("safe_is_local", &[], &machine)?,
        })
    }

    /// The value for a rule's parameter `zone`, if the machine's rules have one.
    pub(super) fn zone_of(&mut self, state: &State) -> Work<Option<(&'static str, Term)>> {
        Ok(self.linkage.map(|_| self.facts.number(state.zone)).transpose()?.map(|zone| ("zone", zone)))
    }

    /// Proves a path's hole from the same for the heap on the right of an equation.
    pub fn then_equal(&mut self, state: &mut State, heaps: Theorem) -> Work<()> {
        let (Aim::Lemma { .. } | Aim::Finish { .. }) = state.aim else {
            self.then(state, "restate_heap", vec![heaps]);
            return Ok(());
        };
        let judge = self.judge(&state.checkpoint())?;
        let same = self.facts.congruence_argument(judge, heaps)?;
        self.then_by(state, move |logic, next| logic.transport_back(same, next));
        Ok(())
    }

    /// Proves a path's hole by a rule from the proof of what comes next.
    pub fn then_by(&mut self, state: &mut State, rule: impl FnOnce(&mut Logic, Theorem) -> Result<Theorem> + 'static) {
        let next = self.proof.hole();
        self.proof.fill(std::mem::replace(&mut state.hole, next), vec![next], move |logic, next| rule(logic, next[0]));
    }

    /// The same, by a lemma whose last premise is what comes next.
    pub fn then(&mut self, state: &mut State, lemma: &'static str, mut premises: Vec<Theorem>) {
        self.then_by(state, move |logic, next| {
            premises.push(next);
            logic.by(lemma, &premises)
        });
    }

    /// Goes on with other terms for registers, which theorems `old == new` show to be equal.
    pub(super) fn restate_registers(&mut self, state: &mut State, equations: &[(usize, Theorem)]) -> Work<()> {
        let mut whole = None;
        for &(register, equation) in equations {
            let (old, new) = self.facts.equation(equation)?;
            if old != new {
                let before = self.model.write(self.facts, state.file, register, old)?;
                let after = self.set(state, register, new)?;
                let step = self.facts.by("rewritten", &[before, equation, after])?;
                whole = Some(whole.map_or(Ok(step), |earlier| self.facts.transitivity(earlier, step))?);
            }
        }
        whole.map_or(Ok(()), |files| self.restate_file(state, files))
    }

    /// Goes on with the right side of an equation between lists of registers.
    pub(super) fn restate_file(&mut self, state: &mut State, files: Theorem) -> Work<()> {
        let same = [self.facts.reflexivity(state.steps)?, self.facts.reflexivity(state.heap.term)?];
        self.then(state, "restate", vec![files, same[0], same[1]]);
        state.file = self.facts.right(files)?;
        state.registers = self.facts.items(state.file);
        Ok(())
    }

    /// Sets a register, and derives `written(file, register, value) == new file`.
    pub(super) fn set(&mut self, state: &mut State, register: usize, value: Term) -> Work<Theorem> {
        let written = self.model.write(self.facts, state.file, register, value)?;
        state.file = self.facts.right(written)?;
        if self.program.machine.zero != Some(register) {
            state.registers[register] = value;
        }
        Ok(written)
    }
}
