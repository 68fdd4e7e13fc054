//! States in which an instruction touches only memory that a test controls, and what the model makes of them.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;
use proofmark_logic::Int;

use super::interpreter::Value;
use super::model::{Decoded, Model};

/// The data. `driver.c` has the same numbers.
pub const WINDOW: Range<u64> = 0x3000_0000..0x3000_0000 + DATA as u64;
pub const DATA: usize = 160;
/// Code lies on both sides of the data, but not this near.
const GAP: u64 = 0x2000;
/// A repeated instruction must end within so many steps.
const MOST_STEPS: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub pc: u64,
    pub x: Vec<u64>,
    pub data: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub bytes: Vec<u8>,
    /// Code that a processor runs just before, to get into a state that cannot be loaded.
    pub prelude: Vec<u8>,
    pub from: State,
}

/// What the tests must know of a machine beyond its model.
pub struct Machine {
    /// How far code may lie from the data.
    pub reach: u64,
    /// Registers of which only the lowest bit counts.
    pub flags: Range<usize>,
    /// A register that no processor shows.
    pub hidden: usize,
    /// Makes a state one that a process can be in, and that suits the form.
    pub settle: fn(&mut Rng, &str, &mut Case),
    /// The last touches, which may depend on addresses.
    pub finish: fn(&mut Rng, &str, &mut Case),
}

impl Machine {
    fn has_code_at(&self, address: u64) -> bool {
        (GAP..self.reach - GAP).contains(&address.abs_diff(WINDOW.start))
    }
}

fn operand(rng: &mut Rng) -> u64 {
    let edge = (1u64 << rng.choice([7, 8, 15, 16, 31, 32, 63, 63]).unwrap()).wrapping_add_signed(rng.i64(-1..=1));
    match rng.u8(..10) {
        0 => rng.u64(..3),
        1 => rng.u64(..70),
        2 => !rng.u64(..3),
        3 => edge,
        4 => edge.wrapping_neg(),
        5 => edge ^ rng.u64(..) << rng.choice([8, 16, 32]).unwrap(),
        6 => u64::from_le_bytes([(); 8].map(|()| rng.choice([0, 0, 1, 0x7f, 0x80, 0xff, 0xff]).unwrap())),
        7 => rng.u64(..) >> rng.u32(..64),
        _ => rng.u64(..),
    }
}

/// Operands are often equal, or nearly so.
fn random_state(rng: &mut Rng, model: &Model, machine: &Machine) -> State {
    let [registers, alignment] =
        ["registers", "alignment"].map(|name| model.interpreter.field(&model.architecture, name).word());
    let (common, share) = (operand(rng), rng.choice([0, 3, 7]).unwrap());
    let pc = WINDOW.start + GAP + rng.u64(..machine.reach / 4) / alignment * alignment;
    let mut next = || match rng.u8(..8) {
        0 if share > 0 => common.wrapping_add_signed(rng.i64(-1..=1)),
        pick if pick < share => common,
        _ => operand(rng),
    };
    let x = (0..registers).map(|_| next()).collect();
    State { pc, x, data: (0..DATA / 8).flat_map(|_| next().to_le_bytes()).collect() }
}

/// A number in a case that an address may depend on.
#[derive(Clone, Copy)]
enum Knob {
    Register(usize),
    Pc,
    /// So many bytes of the instruction, from this one on.
    Field(usize, usize),
}

impl Knob {
    fn turned(self, case: &Case, by: i64) -> Case {
        let mut case = case.clone();
        match self {
            Self::Register(number) => case.from.x[number] = case.from.x[number].wrapping_add_signed(by),
            Self::Pc => case.from.pc = case.from.pc.wrapping_add_signed(by),
            Self::Field(size, start) => {
                let (field, mut word) = (&mut case.bytes[start..start + size], [0; 8]);
                word[..size].copy_from_slice(field);
                field.copy_from_slice(&u64::from_le_bytes(word).wrapping_add_signed(by).to_le_bytes()[..size]);
            }
        }
        case
    }
}

/// Where a case's instruction goes, and the registers that it reads.
struct Reach {
    accesses: Vec<u64>,
    jump: Option<u64>,
    read: Vec<usize>,
}

/// Makes cases of one form.
pub struct Maker<'a> {
    pub model: &'a Model,
    pub machine: &'a Machine,
    pub form: &'a str,
    /// The encoding that was last decoded.
    pub last: RefCell<(Vec<u8>, Option<Decoded>)>,
}

impl Maker<'_> {
    fn reach(&self, case: &Case, loaded: u64) -> Option<Reach> {
        if self.last.borrow().0 != case.bytes {
            let is_alike = |it: &Decoded| it.length == case.bytes.len() && self.model.form(it) == self.form;
            self.last.replace((case.bytes.clone(), self.model.decode(&case.bytes).filter(is_alike)));
        }
        let decoded = self.last.borrow().1.clone()?;
        let (x, read) = (case.from.x.clone(), Rc::new(RefCell::new(Vec::new())));
        let log = read.clone();
        let registers = Value::native(move |number| {
            log.borrow_mut().push(number.word() as usize);
            Value::int(x[number.word() as usize])
        });
        let (it, (loads, effects)) =
            (&self.model.interpreter, self.model.behaviour(&decoded, case.from.pc, registers, loaded));
        let named = |name: &'static str| {
            let fields = loads.iter().chain(&effects).flat_map(|value| it.fields(value));
            fields.filter(move |field| field.0 == name).map(|field| field.1.word())
        };
        Some(Reach { accesses: named("address").collect(), jump: named("target").next(), read: read.take() })
    }

    /// Turns one knob so that an address comes near `goal`, and the accesses before it stay in the window.
    fn steer(&self, rng: &mut Rng, case: &Case, address: impl Fn(&Reach) -> Option<u64>, goal: u64) -> Option<Case> {
        let mut reach = self.reach(case, 0)?;
        let now = address(&reach)?;
        reach.read.sort_unstable();
        reach.read.dedup();
        rng.shuffle(&mut reach.read);
        let fields = [4, 8].into_iter().flat_map(|size| {
            (1..=case.bytes.len().saturating_sub(size)).rev().map(move |start| Knob::Field(size, start))
        });
        let mut knobs = reach.read.into_iter().map(Knob::Register).chain(fields).chain([Knob::Pc]);
        knobs.find_map(|knob| {
            let slope = address(&self.reach(&knob.turned(case, 1), 0)?)?.wrapping_sub(now).cast_signed();
            let turned = knob.turned(case, goal.wrapping_sub(now).cast_signed().checked_div(slope)?);
            (address(&self.reach(&turned, 0)?)?.abs_diff(goal) < 16).then_some(turned)
        })
    }

    /// A random case, if its addresses can be brought where they must be. If it is `skewed`, they are not aligned.
    pub fn attempt(&self, rng: &mut Rng, bytes: &[u8], skewed: bool) -> Option<Case> {
        let from = random_state(rng, self.model, self.machine);
        let mut case = Case { bytes: bytes.to_vec(), prelude: Vec::new(), from };
        (self.machine.settle)(rng, self.form, &mut case);
        let landing = WINDOW.start - GAP - 4 * rng.u64(1..1000);
        let mut reach = self.reach(&case, landing)?;
        for index in 0..reach.accesses.len() {
            if !WINDOW.contains(reach.accesses.get(index)?) {
                let goal = WINDOW.start + 16 * rng.u64(2..5) + if skewed { rng.u64(1..16) } else { 0 };
                case = self.steer(rng, &case, |reach| reach.accesses.get(index).copied(), goal)?;
                reach = self.reach(&case, landing)?;
            }
        }
        if reach.jump == Some(landing) {
            let start = usize::try_from(reach.accesses.first()?.checked_sub(WINDOW.start)?).ok()?;
            case.from.data.get_mut(start..start + 8)?.copy_from_slice(&landing.to_le_bytes());
        } else if reach.jump.is_some_and(|target| !self.machine.has_code_at(target)) {
            case = self.steer(rng, &case, |reach| reach.jump, landing)?;
        }
        let (unsettled, inside) = (case.from.x.clone(), WINDOW.start..WINDOW.end - 8);
        (self.machine.finish)(rng, self.form, &mut case);
        if case.from.x != unsettled || !reach.accesses.is_empty() {
            reach = self.reach(&case, landing)?;
        }
        let is_placed = self.machine.has_code_at(case.from.pc) && reach.accesses.iter().all(|at| inside.contains(at));
        is_placed.then_some(case)
    }
}

pub enum Outcome {
    Traps,
    /// With the registers that were left to choice, in order.
    Ends(State, Vec<usize>),
    Exits(u64),
}

/// A state of the logic, whose system calls move all their bytes and read zeros.
fn state_value(model: &Model, case: &Case, choices: &[u64]) -> Value {
    let it = &model.interpreter;
    let (x, State { pc, data, .. }, bytes) = (case.from.x.clone(), case.from.clone(), case.bytes.clone());
    let byte_at = move |address: u64| {
        let within = |bytes: &[u8], start| bytes.get(address.wrapping_sub(start) as usize).copied();
        within(&data, WINDOW.start).or(within(&bytes, pc)).unwrap_or(0)
    };
    let code = pc..pc + case.bytes.len() as u64;
    let allows = Value::native(move |_| {
        let code = code.clone();
        Value::native(move |address| Value::Bool(WINDOW.contains(&address.word()) || code.contains(&address.word())))
    });
    let answer = it.call("answer", [Value::int(SYSTEM_CALL_SIZE), constant(Value::int(0))]);
    let world = it.call("world", [it.call("list.Nil", []), constant(answer)]);
    let choices = choices.iter().rev().fold(Int::ZERO, |later, &choice| (later << 64) + Int::from(choice));
    let unused = || Value::Unspecified;
    let x = Value::native(move |number| Value::int(x[number.word() as usize]));
    let memory = Value::native(move |address| Value::int(byte_at(address.word())));
    let (pc, steps, choices) = (Value::int(pc), Value::int(0), Value::Int(choices));
    it.call("state", [pc, x, unused(), memory, allows, unused(), unused(), steps, world, unused(), choices])
}

fn constant(value: Value) -> Value {
    Value::native(move |_| value.clone())
}

fn with_field(model: &Model, record: &Value, name: &str, value: Value) -> Value {
    let Value::Call(constructor, _) = record else { panic!("the value is no record") };
    let fields = model.interpreter.fields(record).map(|field| if field.0 == name { &value } else { field.1 });
    Value::Call(*constructor, fields.cloned().collect())
}

/// How many bytes the tests read or write.
pub const SYSTEM_CALL_SIZE: u64 = 11;

/// What the model's own `traps` and `step` make of a case. `None` if a processor cannot be shown it.
pub fn predict(model: &Model, machine: &Machine, case: &Case, choices: &[u64]) -> Option<Outcome> {
    let it = &model.interpreter;
    let Decoded { instruction, .. } = model.decode(&case.bytes)?;
    let isa = it
        .call("isa", [Value::int(64), it.list([it.field(&instruction, "extension")].into_iter()), Value::Bool(false)]);
    let process = it.call("machine", [isa, Value::Unspecified, Value::Bool(true), Value::Unspecified]);
    let (mut state, mut chosen) = (state_value(model, case, choices), Vec::new());
    for step in 0..MOST_STEPS {
        // `traps` and `step` ask for the instruction and its effects many times over, so they get the answers.
        let decoding = with_field(model, &model.architecture, "decode", constant(instruction.clone()));
        let decoding = with_field(model, &decoding, "longest", Value::int(case.bytes.len()));
        let behaviour = it.call("shared.behaviour_at", [decoding.clone(), state.clone()]);
        let values = it.call("shared.values_in", [it.field(&state, "memory"), it.field(&behaviour, "loads")]);
        let effects = it.apply(it.field(&behaviour, "effects"), [values]);
        let choosing = effects.items().into_iter().filter(|effect| it.head(effect) == "Choose");
        chosen.extend(choosing.map(|effect| it.field(&effect, "register").word() as usize));
        let run = constant(constant(with_field(model, &behaviour, "effects", constant(effects))));
        let architecture =
            with_field(model, &decoding, "decode", constant(with_field(model, &instruction, "run", run)));
        if it.call("shared.traps", [architecture.clone(), process.clone(), state.clone()]).holds() {
            return (step == 0).then_some(Outcome::Traps);
        }
        state = it.call("shared.step", [architecture.clone(), state]);
        let trace = it.field(&it.field(&state, "world"), "trace").items();
        if let Some(exit) = trace.first().filter(|event| it.head(event) == "Exit") {
            return Some(Outcome::Exits(exit.parts()[0].word()));
        }
        let pc = it.field(&state, "pc").word();
        if pc != case.from.pc {
            let [x, memory] = ["x", "memory"].map(|name| it.field(&state, name));
            let at = |array: &Value, index: u64| it.apply(array.clone(), [Value::int(index)]).word();
            let x = (0..case.from.x.len() as u64).map(|number| at(&x, number)).collect();
            let after = State { pc, x, data: WINDOW.map(|address| at(&memory, address) as u8).collect() };
            let own = case.from.pc - case.prelude.len() as u64..case.from.pc + case.bytes.len() as u64;
            return (machine.has_code_at(pc) && !own.contains(&pc)).then_some(Outcome::Ends(after, chosen));
        }
    }
    None
}
