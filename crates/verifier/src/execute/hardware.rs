//! Chooses the rule for an instruction that uses more than the integer registers and memory, or that traps.

use proofmark_logic::{Builtin, Error, Int, Term, Theorem};
use proofmark_object::Family;
use rustc_hash::FxHashMap;

use super::{Executor, State};
use crate::machine::riscv::{KEEP, dialect};
use crate::memory::{Instance, Unknowns, tree};
use crate::problem::{Blame, Work};

pub(super) const MSTATUS: u32 = 0x300;
const MTVEC: u32 = 0x305;
const PMP_REGISTERS: [u32; 5] = [0x3a0, 0x3b0, 0x3b1, 0x3b2, 0x3b3];
const MACHINE_MODE: u32 = 3;

const NOT_PRIVILEGED: &str = "may run a privileged instruction outside machine mode";
const UNKNOWN_REGISTER: &str = "uses a control register that the model lacks, or may only read";
const UNUSUAL_VALUE: &str = "may write a value that a control register need not keep";
const MODIFIED: &str = "may have MPRV set in mstatus";
const MISALIGNED_RETURN: &str = "may return from a trap to a misaligned mepc";
const OUTSIDE_DEVICE: &str = "may make a misaligned access to a device, or one outside it";

/// A load or a store, as the action has it.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub address: Term,
    pub size: Term,
    pub writes: bool,
}

/// Why an access does not go to memory.
pub(super) enum Detour {
    /// The base and the size of the device that takes it.
    Device([Term; 2]),
    Fault,
}

/// How deep inside predicates the parts of the machine are looked for.
pub(super) const MAX_DEPTH: usize = 3;

/// Whether each predicate that was met holds a part of the machine.
#[derive(Default)]
struct Holders(FxHashMap<Term, bool>);

impl Executor<'_> {
    /// Opens the predicates that hold a device or a control register, on which the choice of a rule may depend.
    pub(super) fn open_parts(&mut self, state: &mut State) -> Work<()> {
        for _ in 0..MAX_DEPTH {
            for index in (0..state.heap.instances.len()).rev() {
                if self.holds_part(state.heap.instances[index].term)? {
                    self.open(state, index)?;
                }
            }
        }
        Ok(())
    }

    fn holds_part(&mut self, instance: Term) -> Work<bool> {
        let head = self.facts.spine(instance).0;
        if let Some(&known) = self.facts.extension::<Holders>().0.get(&head) {
            return Ok(known);
        }
        let mut holds = false;
        if self.is_transparent(head) {
            for part in [self.facts.head("device")?, self.facts.head("control_register")?] {
                holds |= self.may_contain(head, part, MAX_DEPTH)?;
            }
        }
        self.facts.extension::<Holders>().0.insert(head, holds);
        Ok(holds)
    }

    /// The arguments of each instance of a predicate of the machine that the path has at hand.
    fn parts_at_hand<const N: usize>(&mut self, state: &State, name: &'static str) -> Vec<[Term; N]> {
        state.heap.instances.iter().filter_map(|instance| self.facts.parts(name, instance.term)).collect()
    }

    /// The value of a control register, if the path has that at hand.
    pub(super) fn control_register(&mut self, state: &State, number: u32) -> Work<Option<Term>> {
        Ok(self.find_control_register(state, number)?.map(|(_, value)| value))
    }

    /// The same, after its position among the instances.
    pub(super) fn find_control_register(&mut self, state: &State, number: u32) -> Work<Option<(usize, Term)>> {
        for (index, instance) in state.heap.instances.iter().enumerate() {
            let Some([own, value]) = self.facts.parts("control_register", instance.term) else { continue };
            let own = if self.facts.free_variables(own)?.is_empty() { self.facts.calculate(own)? } else { continue };
            if self.small(self.facts.right(own)?) == number {
                return Ok(Some((index, value)));
            }
        }
        Ok(None)
    }

    /// Whether the path may follow a trap to its handler.
    pub(super) fn has_vector(&mut self, state: &State) -> Work<bool> {
        Ok(self.control_register(state, MTVEC)?.is_some())
    }

    /// Whether a term is the number of machine mode, in each case of the path.
    fn is_machine_mode(&mut self, state: &State, mode: Term) -> Work<bool> {
        let machine = self.facts.number(MACHINE_MODE)?;
        let test = self.facts.equals(mode, machine)?;
        Ok(self.insist(state, test)?.0)
    }

    fn is_in_user_mode(&mut self, state: &State) -> Work<bool> {
        let Some(&[mode]) = self.parts_at_hand(state, "privilege_mode").first() else { return Ok(false) };
        Ok(!self.is_machine_mode(state, mode)?)
    }

    /// Runs an instruction whose action is `Particular(form, _, address, _)`.
    pub(super) fn special(
        &mut self,
        mut state: State,
        first: [Theorem; 2],
        form: Term,
        x: Term,
    ) -> Work<Option<State>> {
        let (head, fields) = self.facts.spine(form);
        let name = self.facts.constant_name(head).unwrap_or_default().to_owned();
        if name.contains("Float") {
            self.dirty_float_state(&mut state)?;
        } else {
            self.unread_status = None;
        }
        let (rule, complaints): (_, &[&str]) = match (name.trim_start_matches("special."), &fields[..]) {
            ("FloatLoad", _) => ("load_float", &[]),
            ("FloatStore", &[_, _, source]) => {
                self.read_floats(&mut state, &[source]).map(|()| ("store_float", &[][..]))?
            }
            ("FromFloat", &[_, source]) => self.read_floats(&mut state, &[source]).map(|()| ("from_float", &[][..]))?,
            ("FloatSign", [_, _, sources @ ..]) => {
                self.read_floats(&mut state, sources).map(|()| ("inject_sign", &[][..]))?
            }
            ("ToFloat", _) => ("to_float", &[]),
            ("LoadReserved" | "StoreConditional" | "Atomic", &[size, ..]) if self.is_misaligned(&state, x, size)? => {
                return self.raise(state, "misaligned_atomic", first, &[], &[]);
            }
            ("LoadReserved", _) => ("load_reserved", &[]),
            ("StoreConditional", _) => ("store_conditional", &[]),
            ("Atomic", _) => ("update_atomically", &[]),
            ("Control" | "Mret", _) if self.has_vector(&state)? && self.is_in_user_mode(&state)? => {
                return self.raise(state, "lacks_privilege", first, &[], &[UNKNOWN_REGISTER]);
            }
            ("Control", &[number, how]) => self.control_rule(number, how),
            ("Wfi", _) => self.check_wait().map(|()| ("wait", &[NOT_PRIVILEGED][..]))?,
            ("Mret", _) => self.return_rule(&state)?,
            _ => return Err(Error::form("a special instruction", form).into()),
        };
        let rule = self.prepare(&mut state, rule, &first, &[])?;
        self.follow_rule(state, rule, &[], complaints)
    }

    /// Learns that some floating-point registers hold patterns of 64 bits.
    fn read_floats(&mut self, state: &mut State, sources: &[Term]) -> Work<()> {
        let array = self.facts.array_type()?;
        let values = self.facts.fresh("f", array)?;
        let wanted = self.facts.make("float_registers", &[values])?;
        self.blame = self.missing_part();
        let leaf = self.take(state, wanted, &mut Unknowns::of([values]))?;
        std::rc::Rc::make_mut(&mut state.heap.instances).push(Instance::from(leaf));
        for &source in sources {
            let picked = tree::pick(self.facts, state.heap.term, leaf)?;
            let machine = [("c", self.context), ("pc", state.pc), ("x", state.file), ("n", state.steps), ("i", source)];
            let rule = self.facts.by_with("float_fits", &[picked], &machine)?;
            let rule = self.facts.computed(rule)?;
            let goal = self.facts.premise(rule)?;
            let [fits, _] = self.facts.arguments(Builtin::Implies, goal).ok_or(Error::form("an implication", goal))?;
            self.facts.assume(fits)?;
            self.then_by(state, move |logic, next| {
                let next = logic.discharge(fits, next)?;
                logic.modus_ponens(rule, next)
            });
        }
        Ok(())
    }

    /// Without a handler to go to, the access itself asks for alignment.
    fn is_misaligned(&mut self, state: &State, address: Term, size: Term) -> Work<bool> {
        let aligned = self.aligned(address, self.small(size))?;
        Ok(self.has_vector(state)? && !self.insist(state, aligned)?.0)
    }

    fn control_rule(&self, number: Term, how: Term) -> (&'static str, &'static [&'static str]) {
        const LOCKED: &str = "may change physical memory protection while an entry is locked";
        match self.small(number) {
            _ if self.small(how) == KEEP => ("read_csr", &[NOT_PRIVILEGED, UNKNOWN_REGISTER]),
            MSTATUS => ("write_status", &[NOT_PRIVILEGED, UNKNOWN_REGISTER, MODIFIED, UNUSUAL_VALUE]),
            number if PMP_REGISTERS.contains(&number) => {
                ("write_pmp", &[NOT_PRIVILEGED, UNKNOWN_REGISTER, MODIFIED, LOCKED, UNUSUAL_VALUE])
            }
            _ => ("write_csr", &[NOT_PRIVILEGED, UNKNOWN_REGISTER, UNUSUAL_VALUE]),
        }
    }

    fn return_rule(&mut self, state: &State) -> Work<(&'static str, &'static [&'static str])> {
        const NO_MODE: &str = "may return from a trap to a mode that the model lacks";
        const CLOSED: &str = "may return to user mode while the first entry of physical memory protection is not open";
        if let Some(status) = self.control_register(state, MSTATUS)? {
            let previous = self.field(status, Int::ONE << 11, 4)?;
            if !self.is_machine_mode(state, previous)? {
                return Ok(("return_to_user", &[NOT_PRIVILEGED, MODIFIED, NO_MODE, CLOSED, MISALIGNED_RETURN]));
            }
        }
        Ok(("return_to_machine", &[NOT_PRIVILEGED, MODIFIED, NO_MODE, MISALIGNED_RETURN]))
    }

    /// Goes to the handler, by a rule that says which trap the instruction raises.
    pub(super) fn raise(
        &mut self,
        mut state: State,
        rule: &'static str,
        first: [Theorem; 2],
        values: &[(&str, Term)],
        complaints: &[&str],
    ) -> Work<Option<State>> {
        if let Some(cause) = dialect::objection(self.program, Family::Trap) {
            return Err(self.stuck_because(Blame::new(format!("may take a trap, which {cause}"))));
        }
        let mut cause = self.prepare(&mut state, rule, &first, values)?;
        let entry = self.prepare(&mut state, "take_trap", &[], &[])?;
        self.meet_premises(&mut state, &mut cause, &[], complaints)?;
        let complaints =
            ["may trap from a mode that the model lacks", MODIFIED, "may trap while mtvec is no aligned address"];
        self.follow_rule(state, entry, &[cause.conclusion()], &complaints)
    }

    /// Whether an access goes to a device, or is denied by the protection that the path owns.
    pub(super) fn detour(&mut self, state: &State, access: Access) -> Work<Option<Detour>> {
        if state.heap.instances.is_empty() {
            return Ok(None);
        }
        for [base, span] in self.parts_at_hand(state, "device") {
            let (address, end) = (self.wrapped(access.address)?, self.facts.plus(base, span)?);
            let bounds =
                [self.facts.binary(Builtin::AtMost, base, address)?, self.facts.binary(Builtin::Less, address, end)?];
            let inside = self.facts.all(&bounds)?;
            if self.facts.quickly(inside)?.is_some() {
                return Ok(Some(Detour::Device([base, span])));
            }
        }
        let registers = PMP_REGISTERS.iter().map(|&number| self.control_register(state, number));
        let Some(registers) = registers.collect::<Work<Option<Vec<Term>>>>()? else { return Ok(None) };
        let Some(&[mode]) = self.parts_at_hand(state, "privilege_mode").first() else { return Ok(None) };
        if !self.has_vector(state)? || self.is_machine_mode(state, mode)? {
            return Ok(None);
        }
        let question = [
            self.facts.make("pmp_registers", &registers)?,
            mode,
            self.facts.number(u8::from(access.writes))?,
            self.wrapped(access.address)?,
            self.facts.number(0)?,
        ];
        let allows = self.facts.make("pmp_allows", &question)?;
        Ok((!self.insist(state, allows)?.0).then_some(Detour::Fault))
    }

    fn wrapped(&mut self, address: Term) -> Work<Term> {
        let wrapped = self.facts.binary(Builtin::Remainder, address, self.modulus)?;
        Ok(self.facts.normal(wrapped)?)
    }

    pub(super) fn take_detour(
        &mut self,
        mut state: State,
        first: [Theorem; 2],
        access: Access,
        detour: Detour,
    ) -> Work<Option<State>> {
        let Detour::Device([base, span]) = detour else {
            let values = [
                ("address", self.wrapped(access.address)?),
                ("size", access.size),
                ("bit", self.facts.number(u8::from(access.writes))?),
                ("cause", self.facts.number(if access.writes { 7 } else { 5 })?),
            ];
            let complaints = ["may fault", MODIFIED, "may make a misaligned access"];
            return self.raise(state, "access_fault", first, &values, &complaints);
        };
        let address = self.wrapped(access.address)?;
        self.check_width(access, address, [base, span])?;
        let name = if access.writes { "store_device" } else { "load_device" };
        let rule = self.prepare(&mut state, name, &first, &[("base", base), ("span", span)])?;
        self.follow_rule(state, rule, &[], &[OUTSIDE_DEVICE])
    }

    pub(super) fn missing_part(&self) -> Blame {
        Blame::new(format!("may not own what `{}` needs", self.program.instruction_text(self.place)))
            .help("name it after `reads` or `writes`, from `import machine`, in the contract and those of the callers")
    }
}
