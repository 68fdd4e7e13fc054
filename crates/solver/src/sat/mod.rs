//! Clause learning modulo a theory. Every clause remembers where it came from, so a proof can be built afterwards.

mod learn;
mod order;

use order::Order;

/// A propositional variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal that holds when this variable has the given value.
    pub fn is(self, value: bool) -> Lit {
        Lit(self.0 << 1 | u32::from(!value))
    }
}

impl Lit {
    pub fn var(self) -> Var {
        Var(self.0 >> 1)
    }

    pub fn positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// This literal if `value`, and otherwise its negation.
    pub fn is(self, value: bool) -> Lit {
        if value { self } else { !self }
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl std::ops::Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

pub type ClauseId = usize;

/// A clause that a theory vouches for, with what it needs to prove it.
pub struct Lemma<Why> {
    pub lits: Vec<Lit>,
    pub why: Why,
}

pub enum Origin<Why> {
    Given(Why),
    /// Follows by unit propagation over these clauses, in this order.
    Learned(Vec<ClauseId>),
}

pub struct Clause<Why> {
    pub lits: Vec<Lit>,
    pub origin: Origin<Why>,
    /// How many literals were settled (assigned before any decision) when this was made. Its proof may use those.
    pub settled: usize,
}

/// What the search asks of the meaning of its variables.
pub trait Theory {
    type Why;
    /// A cheap token from which a propagation can be explained later.
    type Cause: Copy;

    fn push_level(&mut self);
    fn pop_to(&mut self, level: usize);
    fn assert(&mut self, lit: Lit) -> Result<(), Lemma<Self::Why>>;
    /// Moves the literals implied so far into `implied`.
    fn take_implied(&mut self, implied: &mut Vec<(Lit, Self::Cause)>);
    /// The costly test of consistency, made when nothing more propagates. Counts its work in `steps`.
    fn check(&mut self, steps: &mut Steps) -> Result<(), Lemma<Self::Why>>;
    /// A clause of `lit` and literals that were false when it was implied.
    fn explain(&mut self, lit: Lit, cause: Self::Cause) -> Lemma<Self::Why>;
    /// The value that the theory's current model gives to a variable.
    fn phase(&self, var: Var) -> Option<bool>;
}

/// Work done, and the most that may be done.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    pub used: u64,
    pub limit: u64,
}

impl Steps {
    pub fn spend(&mut self, steps: usize) {
        self.used += steps as u64;
    }

    pub fn exhausted(&self) -> bool {
        self.used > self.limit
    }
}

pub enum Outcome {
    /// This clause is false without any decision.
    Refuted(ClauseId),
    /// Every variable has a value, and the theory does not object.
    Assigned,
    /// The search has taken long enough for the caller to want a say. It can be resumed.
    Paused,
    OutOfSteps,
}

#[derive(Clone, Copy)]
enum Reason<Cause> {
    Decision,
    Clause(ClauseId),
    Theory(Cause),
}

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Whether the blocker is the only other literal.
    is_binary: bool,
    /// Another literal of the clause: while it holds, the clause need not be read.
    blocker: Lit,
}

struct Assignment<Cause> {
    level: usize,
    position: usize,
    reason: Reason<Cause>,
    phase: bool,
    seen: bool,
}

pub struct Sat<T: Theory> {
    pub clauses: Vec<Clause<T::Why>>,
    watches: Vec<Vec<Watch>>,
    values: Vec<Option<bool>>,
    vars: Vec<Assignment<T::Cause>>,
    trail: Vec<Lit>,
    /// Where each decision stands on the trail.
    decisions: Vec<usize>,
    propagated: usize,
    asserted: usize,
    order: Order,
    implied: Vec<(Lit, T::Cause)>,
    /// Learned clauses that are still watched, with the number of levels that they span.
    learned: Vec<(usize, ClauseId)>,
    learned_limit: usize,
    refuted: Option<ClauseId>,
    pub conflicts: u64,
    restarts: u64,
    next_restart: u64,
    /// How many literals were settled when satisfied clauses were last dropped, and the step from which it pays again.
    swept: (usize, u64),
}

impl<T: Theory> Sat<T> {
    pub fn new() -> Self {
        Sat {
            clauses: Vec::with_capacity(256),
            watches: Vec::with_capacity(256),
            values: Vec::with_capacity(256),
            vars: Vec::with_capacity(128),
            trail: Vec::with_capacity(128),
            decisions: Vec::new(),
            propagated: 0,
            asserted: 0,
            order: Order::default(),
            implied: Vec::new(),
            learned: Vec::new(),
            learned_limit: 4000,
            refuted: None,
            conflicts: 0,
            restarts: 0,
            next_restart: 100,
            swept: (0, 0),
        }
    }

    pub fn new_var(&mut self) -> Var {
        let var = Var(self.vars.len() as u32);
        self.vars.push(Assignment { level: 0, position: 0, reason: Reason::Decision, phase: false, seen: false });
        self.values.extend([None, None]);
        self.watches.extend([Vec::new(), Vec::new()]);
        self.order.add(var);
        var
    }

    pub fn value(&self, lit: Lit) -> Option<bool> {
        self.values[lit.index()]
    }

    pub fn holds(&self, lit: Lit) -> bool {
        self.value(lit) == Some(true)
    }

    /// Asks that `lit` be tried early, and before its negation.
    pub fn prefer(&mut self, lit: Lit) {
        self.vars[lit.var().index()].phase = lit.positive();
        self.order.bump(lit.var());
    }

    /// How many literals are settled.
    pub fn settled(&self) -> usize {
        self.decisions.first().copied().unwrap_or(self.trail.len())
    }

    /// The place of `lit` on the trail, if it holds.
    pub fn position(&self, lit: Lit) -> Option<usize> {
        self.holds(lit).then(|| self.vars[lit.var().index()].position)
    }

    /// Whether `lit` holds regardless of decisions.
    pub fn is_settled(&self, lit: Lit) -> bool {
        self.position(lit).is_some_and(|position| position < self.settled())
    }

    /// Adds a clause. No decision may stand.
    pub fn add_clause(&mut self, mut lits: Vec<Lit>, why: T::Why) {
        debug_assert!(self.decisions.is_empty());
        if lits.iter().any(|&lit| self.holds(lit) || lits.contains(&!lit)) {
            return;
        }
        lits.sort_unstable_by_key(|&lit| (self.value(lit).is_some(), lit));
        lits.dedup();
        let open = lits.iter().take_while(|&&lit| self.value(lit).is_none()).count();
        let id = self.store(Lemma { lits, why });
        match open {
            0 => self.refuted = self.refuted.or(Some(id)),
            1 => self.assign(self.clauses[id].lits[0], Reason::Clause(id)),
            _ => self.watch(id),
        }
    }

    /// Tells the theory all values once more, because a variable has gained a meaning.
    pub fn assert_again(&mut self) {
        self.asserted = 0;
    }

    /// Takes back every decision.
    pub fn restart(&mut self, theory: &mut T) {
        self.backtrack(0, theory);
    }

    /// Searches until there is an outcome, or the steps reach `pause`.
    pub fn search(&mut self, theory: &mut T, steps: &mut Steps, pause: u64) -> Outcome {
        loop {
            if let Some(clause) = self.refuted {
                return Outcome::Refuted(clause);
            }
            if let Err(conflict) = self.propagate(true, theory, steps) {
                self.learn(conflict, theory, steps);
            } else if steps.exhausted() {
                return Outcome::OutOfSteps;
            } else if steps.used >= pause {
                return Outcome::Paused;
            } else if self.conflicts >= self.next_restart {
                self.restarts += 1;
                self.next_restart = self.conflicts + 100 * luby(self.restarts);
                self.restart(theory);
                self.forget();
                self.drop_satisfied(steps);
            } else if !self.decide(theory) {
                return Outcome::Assigned;
            }
        }
    }

    /// Learns what it can from deciding just these literals, in this order, and takes the decisions back.
    /// The theory's costly check is made only if `thorough`. Says whether the clauses still stand.
    pub fn probe(&mut self, decisions: &[Lit], thorough: bool, theory: &mut T, steps: &mut Steps) -> bool {
        self.restart(theory);
        while self.refuted.is_none() && !steps.exhausted() {
            if let Err(conflict) = self.propagate(thorough, theory, steps) {
                self.learn(conflict, theory, steps);
                continue;
            }
            match decisions.iter().find(|&&lit| !self.holds(lit)) {
                Some(&lit) if self.value(lit).is_none() => self.open_level(lit, theory),
                _ => break,
            }
        }
        self.restart(theory);
        self.refuted.is_none()
    }

    /// The clause that implied a literal that holds.
    pub fn reason(&mut self, lit: Lit, theory: &mut T) -> Option<ClauseId> {
        let Assignment { reason, position, .. } = self.vars[lit.var().index()];
        match reason {
            Reason::Decision => None,
            Reason::Clause(id) => Some(id),
            Reason::Theory(cause) => {
                let id = self.store(theory.explain(lit, cause));
                self.clauses[id].settled = self.settled().min(position);
                self.vars[lit.var().index()].reason = Reason::Clause(id);
                Some(id)
            }
        }
    }

    fn store(&mut self, lemma: Lemma<T::Why>) -> ClauseId {
        self.clauses.push(Clause { lits: lemma.lits, origin: Origin::Given(lemma.why), settled: self.settled() });
        self.clauses.len() - 1
    }

    fn watch(&mut self, id: ClauseId) {
        let (a, b) = (self.clauses[id].lits[0], self.clauses[id].lits[1]);
        let is_binary = self.clauses[id].lits.len() == 2;
        self.watches[a.index()].push(Watch { clause: id as u32, is_binary, blocker: b });
        self.watches[b.index()].push(Watch { clause: id as u32, is_binary, blocker: a });
    }

    fn assign(&mut self, lit: Lit, reason: Reason<T::Cause>) {
        self.values[lit.index()] = Some(true);
        self.values[(!lit).index()] = Some(false);
        let (level, position) = (self.decisions.len(), self.trail.len());
        self.vars[lit.var().index()] = Assignment { level, position, reason, phase: lit.positive(), seen: false };
        self.trail.push(lit);
    }

    fn decide(&mut self, theory: &mut T) -> bool {
        while let Some(var) = self.order.pop() {
            if self.value(var.is(true)).is_none() {
                let phase = theory.phase(var).unwrap_or(self.vars[var.index()].phase);
                self.open_level(var.is(phase), theory);
                return true;
            }
        }
        false
    }

    fn open_level(&mut self, decision: Lit, theory: &mut T) {
        self.decisions.push(self.trail.len());
        theory.push_level();
        self.assign(decision, Reason::Decision);
    }

    fn backtrack(&mut self, level: usize, theory: &mut T) {
        let Some(&start) = self.decisions.get(level) else { return };
        for lit in self.trail.drain(start..) {
            self.values[lit.index()] = None;
            self.values[(!lit).index()] = None;
            self.order.insert(lit.var());
        }
        self.decisions.truncate(level);
        self.propagated = self.propagated.min(start);
        self.asserted = self.asserted.min(start);
        theory.pop_to(level);
    }

    fn propagate(&mut self, thorough: bool, theory: &mut T, steps: &mut Steps) -> Result<(), ClauseId> {
        loop {
            while let Some(&lit) = self.trail.get(self.propagated) {
                self.propagated += 1;
                steps.spend(1 + self.watches[(!lit).index()].len() / 8);
                self.visit_watches(!lit)?;
            }
            while let Some(&lit) = self.trail.get(self.asserted) {
                self.asserted += 1;
                theory.assert(lit).map_err(|lemma| self.store(lemma))?;
            }
            self.implied.clear();
            theory.take_implied(&mut self.implied);
            for index in 0..self.implied.len() {
                let (lit, cause) = self.implied[index];
                match self.value(lit) {
                    None => self.assign(lit, Reason::Theory(cause)),
                    Some(false) => return Err(self.store(theory.explain(lit, cause))),
                    Some(true) => {}
                }
            }
            if self.propagated == self.trail.len() {
                return if thorough { theory.check(steps).map_err(|lemma| self.store(lemma)) } else { Ok(()) };
            }
        }
    }

    /// Finds new watches for the clauses that watch a literal which has become false.
    fn visit_watches(&mut self, falsified: Lit) -> Result<(), ClauseId> {
        let mut watches = std::mem::take(&mut self.watches[falsified.index()]);
        let (mut kept, mut next, mut result) = (0, 0, Ok(()));
        while let (Some(mut watch), Ok(())) = (watches.get(next).copied(), result) {
            next += 1;
            if !self.holds(watch.blocker) {
                if !watch.is_binary && self.move_watch(&mut watch, falsified) {
                    continue;
                }
                match self.value(watch.blocker) {
                    None => self.assign(watch.blocker, Reason::Clause(watch.clause as ClauseId)),
                    Some(false) => result = Err(watch.clause as ClauseId),
                    Some(true) => {}
                }
            }
            watches[kept] = watch;
            kept += 1;
        }
        watches.drain(kept..next);
        self.watches[falsified.index()] = watches;
        result
    }

    /// Makes the clause's other watched literal the blocker. Unless that holds, tries to watch a new one.
    fn move_watch(&mut self, watch: &mut Watch, falsified: Lit) -> bool {
        let lits = &mut self.clauses[watch.clause as ClauseId].lits[..];
        if lits[0] == falsified {
            lits.swap(0, 1);
        }
        watch.blocker = lits[0];
        if self.values[lits[0].index()] == Some(true) {
            return false;
        }
        let Some(other) = lits[2..].iter().position(|lit| self.values[lit.index()] != Some(false)) else {
            return false;
        };
        lits.swap(1, other + 2);
        self.watches[lits[1].index()].push(*watch);
        true
    }

    /// Stops watching the clauses that a settled literal satisfies. No decision may stand.
    fn drop_satisfied(&mut self, steps: &mut Steps) {
        if self.trail.len() == self.swept.0 || steps.used < self.swept.1 {
            return;
        }
        let (holds, mut work) = (|lit: &Lit| self.values[lit.index()] == Some(true), 0);
        for watches in &mut self.watches {
            work += watches.len();
            watches.retain(|watch| !self.clauses[watch.clause as ClauseId].lits.iter().any(holds));
        }
        steps.spend(work / 8);
        self.swept = (self.trail.len(), steps.used + 4 * work as u64);
    }

    /// Stops watching the less useful half of the learned clauses. They stay stored, for proofs.
    fn forget(&mut self) {
        if self.learned.len() < self.learned_limit {
            return;
        }
        self.learned_limit += 500;
        self.learned.sort_by_key(|&(levels, id)| (levels, std::cmp::Reverse(id)));
        let mut dropped = vec![false; self.clauses.len()];
        for (_, id) in self.learned.split_off(self.learned.len() / 2) {
            dropped[id] = true;
        }
        for watches in &mut self.watches {
            watches.retain(|watch| !dropped[watch.clause as ClauseId]);
        }
    }
}

/// The sequence 1, 1, 2, 1, 1, 2, 4, ..., from index 1.
fn luby(mut index: u64) -> u64 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}
