//! Runs a call on the machine's definition, and tells how it breaks its contract, if it does.

use dashu_int::ops::RemEuclid;
use proofmark_language::{Diagnostic, Span};
use proofmark_logic::Int;

use super::Refutation;
use super::call::{CALLER, Call, Layout};
use super::inputs::Inputs;
use super::machine::{Access, Halt, Machine, Snapshot, array};
use super::shapes::Miss;
use super::trace::{Executed, FailingRun, Transfer};
use super::truth::Judge;
use crate::Counterexample;
use crate::contract::Spec;
use crate::execute::{Task, Workbench};
use crate::logic::Logic;
use crate::machine::outline::{Exit, Outline};
use crate::problem::{Blame, Work, number_text};
use crate::program::Place;

/// How many of a run's last instructions, and of a region's first elements, a message shows.
const SHOWN_INSTRUCTIONS: usize = 6;
const SHOWN_ELEMENTS: usize = 16;

pub(super) struct Replayer<'a> {
    task: &'a Task<'a>,
    spec: &'a Spec,
    pub layout: Layout,
    machine: Machine,
    judge: Judge,
}

/// What came of some inputs.
pub(super) enum Trial {
    /// They make no proper call. If the precondition is why, this points at the part of it.
    Improper(Option<Diagnostic>),
    Passed,
    Undecided(Diagnostic),
    Failed(Box<Refutation>),
}

/// A run so far.
struct Run {
    state: Snapshot,
    steps: usize,
    trail: Vec<Executed>,
    /// Why it is not known whether the run keeps the contract, if that is so.
    doubt: Option<Blame>,
    /// What the function left, if it returned.
    outputs: Vec<String>,
}

impl Run {
    fn last_place(&self, task: &Task<'_>) -> Place {
        self.trail.last().map_or(task.function.entry, |last| last.place)
    }
}

impl<'a> Replayer<'a> {
    pub fn new(logic: &mut Logic, task: &'a Task<'a>, spec: &'a Spec) -> Work<Self> {
        let layout = Layout::new(logic, task.program)?;
        Ok(Self {
            task,
            spec,
            machine: Machine::new(logic, task.program, &layout.constants)?,
            layout,
            judge: Judge::default(),
        })
    }

    /// Runs some inputs for at most `budget` instructions, which it counts down.
    pub fn try_inputs(
        &mut self,
        bench: &mut Workbench,
        inputs: &Inputs,
        budget: &mut usize,
    ) -> Work<Option<Refutation>> {
        let is_worthwhile = *budget > 0;
        let trial = is_worthwhile.then(|| self.run(bench, inputs, budget, |_| true)).transpose()?;
        Ok(if let Some(Trial::Failed(refutation)) = trial { Some(*refutation) } else { None })
    }

    /// The same, with every outcome. Inputs that are not wanted count as improper.
    pub fn run(
        &mut self,
        bench: &mut Workbench,
        inputs: &Inputs,
        budget: &mut usize,
        is_wanted: impl FnOnce(&Counterexample) -> bool,
    ) -> Work<Trial> {
        let (Self { task, spec, layout, machine, judge }, logic) = (self, &mut bench.facts.logic);
        let Some(mut call) =
            Call::new(logic, judge, task, spec, layout, inputs).filter(|call| is_wanted(&call.example))
        else {
            return Ok(Trial::Improper(None));
        };
        if let Some((span, is_false)) = call.unmet(logic, judge) {
            let label = if is_false { "this was false for the first" } else { "this cannot be evaluated" };
            return Ok(Trial::Improper(Some(Diagnostic::new("").label(span, label))));
        }
        let mut run = Run { state: call.start.clone(), steps: 0, trail: Vec::new(), doubt: None, outputs: Vec::new() };
        // A state from earlier in the run, taken at doubling distances. To meet it again is to loop for ever.
        let mut earlier = None;
        let blame = loop {
            if run.state.pc == CALLER {
                break check_return(logic, judge, task, spec, &mut call, &mut run);
            }
            let Some(place) = layout.place(task.program, run.state.pc).filter(|&place| task.program.has_code(place))
            else {
                let is_import = layout.starts.contains(&run.state.pc) && run.state.pc != 0;
                run.doubt = Some(Blame::new("calls a function that none of the files defines"));
                break (!is_import)
                    .then(|| Blame::new("jumps out of its code").here(format!("this goes to {:#x}", run.state.pc)));
            };
            let Some(left) = budget.checked_sub(1) else {
                run.doubt = Some(Blame::new(format!("has not returned after {} instructions", run.steps)));
                break None;
            };
            let (Outline { sets, exit, is_trap, .. }, known) =
                (bench.outlines.at(logic, task.program, place)?, task.program.machine);
            let sp = run.state.registers[known.stack_pointer].clone();
            let accesses = machine.step(logic, &mut run.state, sets)?;
            (*budget, run.steps) = (left, run.steps + 1);
            let shown =
                sets.iter().min_by_key(|register| known.flags.contains(register) || *register == known.stack_pointer);
            let shown = shown.filter(|register| accesses.is_ok() && !known.flags.contains(register));
            let sets = shown.map(|register| (register, run.state.registers[register].clone()));
            let transfer = |&Access { writes, address, size }: &Access| {
                let bytes = layout.bytes(&run.state.memory, address..address.saturating_add(size.into()));
                Transfer { writes, address, bytes }
            };
            run.trail.push(Executed { place, sets, transfers: accesses.iter().flatten().map(transfer).collect() });
            if exit == Exit::SystemCall {
                break Some(Blame::foreign_system_call("makes a system call, but does not own the trace"));
            }
            let Ok(accesses) = accesses else {
                run.doubt = Some(Blame::new("reaches an instruction that the model cannot run"));
                break (is_trap || accesses.err() == Some(Halt::Trap)).then(|| Blame::new("traps"));
            };
            // An instruction with effects may lower sp before it stores.
            let lowest =
                if known.has_effects() { sp.min(run.state.registers[known.stack_pointer].clone()) } else { sp };
            let floor = lowest - known.red_zone;
            let fault = accesses.iter().find_map(|&access| check_access((task, spec), layout, &call, access, &floor));
            if let Some(blame) = fault.or_else(|| check_stack(task, &call, &run.state)) {
                break Some(blame);
            } else if earlier.as_ref() == Some(&run.state) {
                run.doubt = Some(Blame::new("never returns, which `partial` allows"));
                break task
                    .function
                    .contract
                    .partial
                    .is_none()
                    .then(|| Blame::new("never returns").here("it comes back here in the same state"));
            } else if run.steps.is_power_of_two() {
                earlier = Some(run.state.clone());
            }
        };
        Ok(match (blame, &run.doubt) {
            (Some(blame), _) => {
                let diagnostic = describe(task, &call, &run, &blame);
                let run = FailingRun::new(task.program, spec, layout, &call, run.trail);
                Trial::Failed(Box::new((diagnostic, Counterexample { run, ..call.example })))
            }
            (None, Some(doubt)) => {
                let note = format!("so the run with {} has no verdict", inputs_text(&call.example));
                Trial::Undecided(doubt.diagnostic(task.program, task.function, run.last_place(task)).note(note))
            }
            (None, None) => Trial::Passed,
        })
    }
}

/// `floor` is the lowest address of the stack that may be used at the moment.
fn check_access(
    (task, spec): (&Task<'_>, &Spec),
    layout: &Layout,
    call: &Call<'_>,
    Access { writes, address, size }: Access,
    floor: &Int,
) -> Option<Blame> {
    let (verb, in_stack) = (if writes { "writes" } else { "reads" }, |byte: u64| call.stack.contains(&byte));
    let holder = |byte: u64, needs_write: bool| {
        call.regions.iter().position(|(extent, writable)| extent.contains(&byte) && (*writable || !needs_write))
    };
    let is_constant = |byte: u64| layout.extents.iter().any(|extent| extent.contains(&byte));
    let is_allowed = |&byte: &u64| {
        holder(byte, writes).is_some() || in_stack(byte) && Int::from(byte) >= *floor || !writes && is_constant(byte)
    };
    let here = format!("{verb} {size} byte{} at {address:#x}", if size == 1 { "" } else { "s" });
    let Some(byte) = (0..size).map(|index| address.wrapping_add(index.into())).find(|byte| !is_allowed(byte)) else {
        let is_misaligned = !address.is_multiple_of(size.into()) && !task.program.machine.has_effects();
        return is_misaligned.then(|| Blame::new("makes a misaligned access").here(here));
    };
    let span = |index: usize| spec.regions.get(index).map(|region| region.span);
    let beside = |(index, (extent, _)): (usize, &(std::ops::Range<u64>, bool))| match byte.checked_sub(extent.end) {
        Some(0..64) => Some((span(index)?, "ends before it")),
        None if extent.start.saturating_sub(byte) <= 64 => Some((span(index)?, "starts after it")),
        _ => None,
    };
    let (message, clause): (String, Option<(Span, &str)>) = match holder(byte, false) {
        _ if in_stack(byte) => (format!("{verb} below `sp`"), None),
        found if found.is_some() || is_constant(byte) => (
            "writes to memory that it may only read".into(),
            found.and_then(span).map(|span| (span, "this would have to be `writes`")),
        ),
        _ => (format!("{verb} outside its memory"), call.regions.iter().enumerate().find_map(beside)),
    };
    Some(clause.into_iter().fold(Blame::new(message).here(here), |blame, (span, label)| blame.and(span, label)))
}

fn check_stack(task: &Task<'_>, call: &Call<'_>, state: &Snapshot) -> Option<Blame> {
    let (machine, on_entry) = (task.program.machine, call.stack.end - u64::from(task.program.machine.pushed()));
    let depth = Int::from(on_entry) - &state.registers[machine.stack_pointer];
    let limit = task.function.contract.stack.as_ref().filter(|_| depth > Int::from(on_entry - call.stack.start));
    let deep = |clause: &proofmark_language::syntax::Clause| {
        let allowed = format!("this allows {}", on_entry - call.stack.start);
        Blame::new("uses more stack than its contract allows")
            .here(format!("this makes {depth} bytes"))
            .and(clause.span, allowed)
    };
    if &depth + machine.pushed() < Int::ZERO {
        Some(Blame::new("raises `sp` above its value on entry"))
    } else {
        limit.map(deep)
    }
}

fn check_return(
    logic: &mut Logic,
    judge: &mut Judge,
    task: &Task<'_>,
    spec: &Spec,
    call: &mut Call<'_>,
    run: &mut Run,
) -> Option<Blame> {
    if let Some(span) = task.function.contract.noreturn {
        return Some(Blame::new("returns").and(span, "its contract says that it does not"));
    }
    let (machine, after, xlen) = (task.program.machine, &run.state.registers, task.program.xlen());
    let mut before = call.start.registers.clone();
    before[machine.stack_pointer] += machine.pushed();
    if let Some(register) = machine.restored().find(|&register| before[register] != after[register]) {
        let change = format!("it was {}, and is {}", number_text(&before[register]), number_text(&after[register]));
        return Some(Blame::new(format!("returns with `{}` changed", machine.names[register])).here(change));
    }
    let doubt = Blame::new("has a postcondition that cannot be evaluated");
    run.doubt = Some(doubt.clone());
    call.values.extend([(spec.exit, array(logic, after).ok()?), (spec.steps, logic.number(run.steps).ok()?)]);
    if let Some((result, kind)) = spec.result.as_ref().and_then(|result| Some((result, result.kind?))) {
        let bits = &after[machine.results[0]] + (&after[machine.results[1]] << xlen as usize);
        let value = Int::from((bits - kind.low()).rem_euclid(kind.span())) + kind.low();
        run.outputs.push(format!("result = {}", number_text(&value)));
        call.values.push((result.variable, logic.number(value).ok()?));
        let passes = logic.carrying(xlen, spec.exit, spec.results, true).ok()?;
        if call.holds(logic, judge, passes) == Some(false) {
            let (contract, here) = (
                &task.function.contract,
                format!("{} is {:#x} here", machine.names[machine.results[0]], after[machine.results[0]]),
            );
            let span = contract.result.as_ref().map_or(contract.signature, |ty| ty.span);
            return Some(Blame::wrong_result(span, "returns").here(here));
        }
    }
    for (region, (extent, _)) in spec.regions.iter().zip(call.regions.clone()).filter(|(region, _)| region.writable) {
        let Some(contents) = call.contents(&run.state.memory, region, &extent) else {
            return Some(Blame::new("leaves a value other than 0 or 1 in a `bool`").at(region.span, ""));
        };
        let shown = if region.is_single { number_text(&contents[0]) } else { list_text(&contents) };
        run.outputs.push(format!("{} = {shown}", region.name));
        call.values.push((region.after, call.holding(logic, region, &contents)?));
    }
    match call.take_back(logic, judge, &run.state.memory) {
        Ok(values) => run.outputs.extend(values),
        Err((Some(span), Miss::False(why))) => {
            return Some(
                Blame::new("does not give the memory that it promises").at(span, why).here("when it returns here"),
            );
        }
        Err((None, Miss::False(why))) => return Some(Blame::new("leaks memory").here(why)),
        Err((span, Miss::Unknown(why))) => {
            run.doubt = span.map(|span| doubt.clone().at(span, why)).or(Some(doubt));
            return None;
        }
    }
    run.doubt = None;
    for clause in &spec.ensures {
        match call.holds(logic, judge, clause.term) {
            Some(true) => {}
            None if call.seems_true(logic, judge, clause.term) => {}
            Some(false) => {
                return Some(
                    Blame::new("breaks its postcondition")
                        .at(clause.span, "this is false")
                        .here("when it returns here"),
                );
            }
            None => {
                let help = "an `exists` needs bounds, a definition must end soon, and ghost variables have no values";
                run.doubt.get_or_insert_with(|| doubt.clone().at(clause.span, "").help(help));
            }
        }
    }
    None
}

fn list_text(values: &[Int]) -> String {
    let shown = values.iter().take(SHOWN_ELEMENTS).map(number_text);
    format!("[{}]", shown.chain((values.len() > SHOWN_ELEMENTS).then(|| "...".into())).collect::<Vec<_>>().join(", "))
}

fn inputs_text(example: &Counterexample) -> String {
    let values = example.values.iter().map(|(name, value)| format!("{name} = {}", number_text(value)));
    let arrays = example.arrays.iter().map(|(name, items)| format!("{name} = {}", list_text(items)));
    let structures = example.structures.iter().map(|(name, value)| format!("{name} = {value}"));
    values.chain(arrays).chain(structures).collect::<Vec<_>>().join(", ")
}

fn describe(task: &Task<'_>, call: &Call<'_>, run: &Run, blame: &Blame) -> Diagnostic {
    let (program, with) = (task.program, inputs_text(&call.example));
    let mut diagnostic = blame.diagnostic(program, task.function, run.last_place(task));
    let mut notes =
        vec![format!("fails with {with}, after {} instruction{}", run.steps, if run.steps == 1 { "" } else { "s" })];
    notes.extend((!run.outputs.is_empty()).then(|| format!("it ends with {}", run.outputs.join(", "))));
    let line = |Executed { place, sets, .. }: &Executed| {
        let effect =
            sets.as_ref().map(|(sets, value)| format!("{} = {}", program.machine.names[*sets], number_text(value)));
        let effect = effect.unwrap_or_default();
        format!("\n  {:20} {:26} {effect}", program.describe(*place), program.instruction_text(*place))
            .trim_end()
            .to_owned()
    };
    let last = &run.trail[run.trail.len().saturating_sub(SHOWN_INSTRUCTIONS)..];
    notes.push(format!("the last instructions:{}", last.iter().map(line).collect::<String>()));
    diagnostic.notes.splice(0..0, notes);
    diagnostic
}
