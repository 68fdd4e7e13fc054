//! Runs the machine's definition on a concrete state. It holds the state between steps, and computes none of it.

use std::collections::BTreeMap;
use std::ops::Range;

use dashu_int::ops::RemEuclid;
use proofmark_logic::{Builtin, Error, Evaluator, Int, Result, Term};

use crate::logic::Logic;
use crate::machine::Registers;
use crate::machine::code::isa_term;
use crate::machine::effects::{Effect, spans};
use crate::memory::scalar::Kind;
use crate::program::Program;

const BLOCK: u64 = 64;

/// Bytes by address. Those that are not there are 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Memory(BTreeMap<u64, [u8; BLOCK as usize]>);

impl Memory {
    /// Writes the lowest `size` bytes of a value.
    pub fn write(&mut self, address: u64, size: u32, value: &Int) {
        for byte in 0..size {
            let (at, digit) = (address.wrapping_add(byte.into()), (value >> (8 * byte as usize)) & Int::from(255));
            self.0.entry(at - at % BLOCK).or_insert([0; _])[(at % BLOCK) as usize] = u8::try_from(digit).unwrap_or(0);
        }
    }

    pub fn read(&self, address: u64, size: u32) -> Int {
        let byte = |at: u64| self.0.get(&(at - at % BLOCK)).map_or(0, |block| block[(at % BLOCK) as usize]);
        (0..size).rev().fold(Int::ZERO, |high, index| high * 256 + byte(address.wrapping_add(index.into())))
    }

    /// The elements at some addresses, if they are values of their type.
    pub fn elements(&self, kind: Kind, extent: Range<u64>) -> Option<Vec<Int>> {
        let value = |at| Int::from((self.read(at, kind.size()) - kind.low()).rem_euclid(kind.span())) + kind.low();
        extent.step_by(kind.size() as usize).map(|at| Some(value(at)).filter(|value| *value <= kind.high())).collect()
    }

    /// Only the bytes that some accesses touch.
    fn part(&self, accesses: &[Access]) -> Self {
        let mut part = Self::default();
        for &Access { address, size, .. } in accesses {
            let value = self.read(address, size);
            if !value.is_zero() {
                part.write(address, size, &value);
            }
        }
        part
    }

    /// The byte at `address`, or else `otherwise`, as a term.
    fn term(&self, logic: &mut Logic, address: Term, otherwise: Term) -> Result<Term> {
        let mut blocks = Vec::new();
        for (&start, bytes) in &self.0 {
            let (start, bytes) =
                (logic.number(start)?, logic.number(Int::from_le_bytes(&[&bytes[..], &[0]].concat()))?);
            let (offset, size) = (logic.minus(address, start)?, logic.number(BLOCK)?);
            let inside = [logic.binary(Builtin::AtMost, start, address)?, logic.binary(Builtin::Less, offset, size)?];
            let (inside, byte) = (logic.all(&inside)?, logic.make("digit", &[bytes, offset])?);
            blocks.push((start, logic.build(Builtin::If, &[inside, byte, otherwise])?));
        }
        if blocks.is_empty() { Ok(otherwise) } else { search(logic, address, &blocks) }
    }
}

/// The value of the last entry whose key is at most `wanted`, as a balanced tree of `if`.
fn search(logic: &mut Logic, wanted: Term, entries: &[(Term, Term)]) -> Result<Term> {
    let (below @ [_, ..], above) = entries.split_at(entries.len() / 2) else { return Ok(entries[0].1) };
    let parts = [
        logic.binary(Builtin::Less, wanted, above[0].0)?,
        search(logic, wanted, below)?,
        search(logic, wanted, above)?,
    ];
    Ok(logic.build(Builtin::If, &parts)?)
}

/// The array of some values, which is 0 at other indices.
pub(super) fn array(logic: &mut Logic, values: &[Int]) -> Result<Term> {
    let (index, zero) = (logic.int_variable("index#")?, logic.number(0)?);
    let mut entries = vec![(zero, zero)];
    for (position, value) in values.iter().chain([&Int::ZERO]).enumerate() {
        entries.push((logic.number(position)?, logic.number(value.clone())?));
    }
    let body = search(logic, index, &entries)?;
    Ok(logic.lambda(index, body)?)
}

/// An access to data.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub writes: bool,
    pub address: u64,
    pub size: u32,
}

impl Access {
    fn new(logic: &Logic, writes: bool, address: Term, size: u32) -> Result<Self> {
        Ok(Self { writes, address: word(logic, address)?, size })
    }
}

/// The low 64 bits of a literal.
fn word(logic: &Logic, term: Term) -> Result<u64> {
    let low = logic.as_integer(term).and_then(|value| u64::try_from(value & Int::from(u64::MAX)).ok());
    low.ok_or(Error::form("a step that evaluates", term))
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Snapshot {
    pub pc: u64,
    pub registers: Vec<Int>,
    /// All but the code and the constants.
    pub memory: Memory,
}

/// What the model says of one step: parts of the next state, and the accesses.
struct Step {
    pc: u64,
    x: Term,
    memory: Term,
    accesses: Vec<Access>,
}

impl Step {
    fn new(logic: &mut Logic, after: Term, accesses: Vec<Access>) -> Result<Self> {
        let [pc, x, _, memory, ..] =
            logic.parts::<11>("state", after).ok_or(Error::form("a step that evaluates", after))?;
        Ok(Self { pc: word(logic, pc)?, x, memory, accesses })
    }
}

/// Why a step is not taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    /// The instruction traps, as the manual says.
    Trap,
    /// The model traps, which it also does at instructions that it lacks.
    Doubt,
}

type Stepped<T> = Result<std::result::Result<T, Halt>>;

pub(super) struct Machine {
    evaluator: Evaluator,
    machine: Term,
    address: Term,
    /// The code and the constants, as a term over `address`.
    constants: Term,
    /// The fields of a state that no run changes: all but `pc`, `x` and `memory`.
    others: [Term; 8],
}

impl Machine {
    pub fn new(logic: &mut Logic, program: &Program, constants: &Memory) -> Result<Self> {
        let (isa, zero, address) = (isa_term(logic, &program.isa)?, logic.number(0)?, logic.int_variable("address#")?);
        let (zeros, purpose, event) =
            (array(logic, &[])?, logic.named_type("purpose", &[])?, logic.named_type("event", &[])?);
        let (why, truth, falsity) = (logic.var("why#", purpose)?, logic.boolean(true), logic.boolean(false));
        let anywhere = logic.lambda(address, truth)?;
        let (allows, trace, answer) =
            (logic.lambda(why, anywhere)?, logic.list(event, &[])?, logic.make("answer", &[zero, zeros])?);
        let events = logic.type_of(trace);
        let any_trace = logic.var("trace#", events)?;
        let world = [trace, logic.lambda(any_trace, answer)?];
        let transfer = logic.named_type("transfer", &[])?;
        let transfers = logic.list(transfer, &[])?;
        let sequences = logic.type_of(transfers);
        let any_transfers = logic.var("transfers#", sequences)?;
        let bus = [transfers, logic.lambda(any_transfers, zero)?];
        let (world, bus, privilege) = (logic.make("world", &world)?, logic.make("bus", &bus)?, logic.number(3)?);
        let state = logic.named_type("state", &[])?;
        let any_state = logic.var("state#", state)?;
        let chooses = logic.lambda(address, zeros)?;
        let chooses = logic.lambda(any_state, chooses)?;
        let constants = constants.term(logic, address, zero)?;
        let constants = logic.lambda(address, constants)?;
        Ok(Self {
            evaluator: Evaluator::default(),
            machine: logic.make("machine", &[isa, falsity, falsity, chooses])?,
            address,
            constants: logic.call(constants, &[address])?,
            others: [zeros, allows, privilege, zeros, zero, world, bus, zero],
        })
    }

    /// Takes one step, which sets no register but `sets`. Returns its accesses.
    pub fn step(&mut self, logic: &mut Logic, state: &mut Snapshot, sets: Registers) -> Stepped<Vec<Access>> {
        // Where an instruction reaches does not depend on data. So the model is first asked that, and then shown
        // just those bytes, which keeps the cost of a step apart from the size of the memory.
        let blind = self.state(logic, state, &Memory::default())?;
        let step = if logic.machine.has_effects() {
            let loads = self.loads(logic, blind)?;
            let informed = self.state(logic, state, &state.memory.part(&loads))?;
            self.effects(logic, informed, loads)?
        } else {
            match self.transition(logic, blind)?.map(|step| (state.memory.part(&step.accesses), step)) {
                Ok((touched, _)) if touched != Memory::default() => {
                    let informed = self.state(logic, state, &touched)?;
                    self.transition(logic, informed)?
                }
                other => other.map(|(_, step)| step),
            }
        };
        let step = match step {
            Ok(step) => step,
            Err(halt) => return Ok(Err(halt)),
        };
        for access in step.accesses.iter().filter(|access| access.writes) {
            let operands = [step.memory, logic.number(access.address)?, logic.number(access.size)?];
            let stored = logic.make("load", &operands)?;
            state.memory.write(access.address, access.size, &self.number(logic, stored)?);
        }
        for register in sets.iter() {
            let value = logic.element(step.x, register)?;
            state.registers[register] = self.number(logic, value)?;
        }
        state.pc = step.pc;
        Ok(Ok(step.accesses))
    }

    /// The state that has this memory beside the constants, as a term.
    fn state(&self, logic: &mut Logic, state: &Snapshot, memory: &Memory) -> Result<Term> {
        let (memory, [f, allows, privilege, csr, steps, world, bus, choices]) =
            (memory.term(logic, self.address, self.constants)?, self.others);
        let (pc, x, memory) =
            (logic.number(state.pc)?, array(logic, &state.registers)?, logic.lambda(self.address, memory)?);
        logic.make("state", &[pc, x, f, memory, allows, privilege, csr, steps, world, bus, choices])
    }

    fn value(&mut self, logic: &mut Logic, name: &'static str, arguments: &[Term]) -> Result<Term> {
        let call = logic.make(name, arguments)?;
        self.evaluator.value(logic, call)
    }

    /// The loads of the next instruction, on a machine that has effects.
    fn loads(&mut self, logic: &mut Logic, before: Term) -> Result<Vec<Access>> {
        let behaviour = logic.make("behaviour_at", &[before])?;
        let loads = self.value(logic, "behaviour.loads", &[behaviour])?;
        spans(logic, loads)?.into_iter().map(|(address, size)| Access::new(logic, false, address, size)).collect()
    }

    /// The step of such a machine, whose instruction has these loads.
    fn effects(&mut self, logic: &mut Logic, before: Term, mut accesses: Vec<Access>) -> Stepped<Step> {
        if self.value(logic, "traps", &[self.machine, before])? != logic.boolean(false) {
            let is_known = self.value(logic, "can_fetch", &[self.machine, before])? == logic.boolean(true);
            return Ok(Err(if is_known { Halt::Trap } else { Halt::Doubt }));
        }
        let effects = self.value(logic, "effects_at", &[before])?;
        for effect in Effect::all(logic, effects)? {
            if let Effect::Store { address, size, .. } = effect {
                accesses.push(Access::new(logic, true, address, size)?);
            }
        }
        let after = self.value(logic, "step", &[before])?;
        Step::new(logic, after, accesses).map(Ok)
    }

    /// RISC-V's step.
    fn transition(&mut self, logic: &mut Logic, before: Term) -> Stepped<Step> {
        let transition = self.value(logic, "step", &[self.machine, before])?;
        let stuck = Error::form("a step that evaluates", transition);
        let [after, trapped, reported] = logic.parts("transition", transition).ok_or(stuck.clone())?;
        if trapped != logic.boolean(false) {
            return Ok(Err(Halt::Doubt));
        }
        let mut accesses = Vec::new();
        for access in logic.items(reported) {
            let [purpose, address, size] = logic.parts("access", access).ok_or(stuck.clone())?;
            let writes = purpose == logic.head("purpose.Write")?;
            accesses.push(Access::new(logic, writes, address, word(logic, size)? as u32)?);
        }
        Step::new(logic, after, accesses).map(Ok)
    }

    fn number(&mut self, logic: &mut Logic, term: Term) -> Result<Int> {
        let value = self.evaluator.value(logic, term)?;
        logic.as_integer(value).cloned().ok_or(Error::form("a number", value))
    }
}
