//! Gives a function's contract its meaning: a term of the trusted record `contract`, and the parts that it is made of.

mod arguments;
mod declare;
mod exits;
mod hardware;
mod names;
mod resources;
mod roaming;

use exits::Ending;
pub(crate) use hardware::GLOBAL_POINTER_SYMBOL;
use names::ContractNames;
pub(crate) use names::{CVariable, CVariables};
use proofmark_language::Span;
use proofmark_language::syntax::{self, Clause, Expr};
use proofmark_logic::{Term, Type};
pub(crate) use resources::{Holding, Resource};
pub(crate) use roaming::{Roaming, steps_left};

use crate::declarations::Binding;
use crate::execute::Ghost;
use crate::logic::Logic;
use crate::machine::code::program_variable;
use crate::memory::scalar::Kind;
use crate::problem::{Stop, Work};
use crate::program::{Function, Program};

/// A statement of the user's, with where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Stated {
    pub term: Term,
    pub span: Span,
}

/// A parameter, a ghost, or the result.
#[derive(Clone)]
pub(crate) struct Value {
    pub name: String,
    pub variable: Term,
    /// A ghost may have a type of the logic instead.
    pub kind: Option<Kind>,
}

#[derive(Clone)]
pub(crate) struct Region {
    pub name: String,
    pub span: Span,
    pub writable: bool,
    pub kind: Kind,
    pub address: Term,
    pub count: Term,
    /// It holds one value, and so its variables are integers, not arrays.
    pub is_single: bool,
    /// Its contents on entry, and later.
    pub before: Term,
    pub after: Term,
}

impl Region {
    /// The region as a term, holding the value of one of its variables.
    pub fn holding(&self, logic: &mut Logic, contents: Term) -> proofmark_logic::Result<Term> {
        let contents = if self.is_single { logic.make("just", &[contents])? } else { contents };
        let element = self.kind.term(logic)?;
        logic.make("region", &[element, self.address, self.count, contents])
    }
}

/// The moment that an expression speaks of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Moment {
    Entry,
    /// At an instruction, where [`Spec::now`] stands for the registers.
    Now,
    Exit,
    /// When the function ends the process.
    Ending,
}

pub(crate) struct Spec {
    pub parameters: Vec<Value>,
    /// How many of them the trusted `arguments` lists, and how many resources hold the words of the others.
    listed: usize,
    pub stack_words: usize,
    pub ghosts: Vec<Value>,
    /// The parameters of its signature: variables in the signature itself, and otherwise their values.
    pub subjects: Vec<Value>,
    pub roaming: Option<Roaming>,
    pub regions: Vec<Region>,
    pub resources: Vec<Resource>,
    /// The ghost variables: each as it is on return, with its value on entry.
    pub variables: Vec<(Value, Term)>,
    /// Those of them that the postcondition names.
    reported: Vec<Term>,
    /// The ghost variables of the path whose annotation is being read.
    pub locals: Vec<Ghost>,
    /// The values of the abstract names that the program implements.
    pub bindings: Vec<(Term, Term)>,
    pub result: Option<Value>,
    pub requires: Vec<Stated>,
    pub ensures: Vec<Stated>,
    pub ending: Ending,
    pub measure: Option<Stated>,
    /// The symbols whose addresses it mentions.
    pub symbols: Vec<String>,
    /// That `gp` has the value which the linker chose, if that is among its preconditions.
    pub global_pointer: Option<Term>,
    pub c: CVariables,
    /// The registers on entry and on return.
    pub entry: Term,
    pub exit: Term,
    pub now: Vec<Term>,
    pub steps: Term,
    pub limit: Term,
    pub stack: Term,
    /// The lists of arguments and of results, as values of type `typed`.
    pub arguments: Term,
    pub results: Term,
    pub owns: Term,
    pub precondition: Term,
    /// What holds on return, of the [`Spec::outputs`].
    pub outcome: Term,
    /// The whole contract.
    pub term: Term,
    /// Distinguishes its variables from those of other contracts in the same prover.
    suffix: String,
    is_lemma: bool,
}

impl Spec {
    /// Elaborates a contract. `stack` is what to claim if it does not say. Its variables get the `suffix`.
    pub fn new(logic: &mut Logic, program: &Program, function: &Function, stack: u64, suffix: &str) -> Work<Self> {
        Self::with_bindings(
            logic,
            (program, function),
            stack,
            suffix,
            &program.bindings,
            function.owns_arguments(program.machine),
        )
    }

    /// The contract with all its parameters among the `arguments`, from which a call can be made up.
    pub fn for_runs(logic: &mut Logic, program: &Program, function: &Function, stack: u64) -> Work<Self> {
        Self::with_bindings(logic, (program, function), stack, "", &program.bindings, false)
    }

    /// The contract of an interface as its clients have it, with no values for the abstract names.
    pub fn unbound(logic: &mut Logic, program: &Program, function: &Function) -> Work<Self> {
        Self::with_bindings(logic, (program, function), 0, "", &[], function.owns_arguments(program.machine))
    }

    fn with_bindings(
        logic: &mut Logic,
        (program, function): (&Program, &Function),
        stack: u64,
        suffix: &str,
        bindings: &[Binding],
        owns_arguments: bool,
    ) -> Work<Self> {
        let contract = &function.contract;
        declare::check_names(contract)?;
        exits::check_noreturn(contract)?;
        let (zero, ending) = (logic.number(0)?, Ending::never(logic)?);
        let machine = program.machine;
        let now = machine.registers().map(|number| logic.int_variable(&format!("{}#now", machine.names[number])));
        let mut spec = Self {
            parameters: Vec::new(),
            listed: 0,
            stack_words: 0,
            ghosts: Vec::new(),
            subjects: Vec::new(),
            roaming: None,
            global_pointer: None,
            regions: Vec::new(),
            resources: Vec::new(),
            variables: Vec::new(),
            reported: Vec::new(),
            locals: Vec::new(),
            bindings: Vec::new(),
            is_lemma: contract.proof.is_some(),
            owns: zero,
            precondition: zero,
            result: None,
            requires: Vec::new(),
            ensures: Vec::new(),
            ending,
            measure: None,
            symbols: Vec::new(),
            c: CVariables::default(),
            now: machine.zero.map(|_| Ok(zero)).into_iter().chain(now).collect::<Result<_, _>>()?,
            entry: logic.array_variable(&if suffix.is_empty() {
                "entry#".into()
            } else {
                format!("entry#entry{suffix}")
            })?,
            exit: logic.array_variable("exit#")?,
            steps: logic.int_variable("steps#")?,
            limit: logic.int_variable(&format!("limit#limit{suffix}"))?,
            stack: logic.number(stack)?,
            arguments: zero,
            results: zero,
            outcome: zero,
            term: zero,
            suffix: suffix.to_owned(),
        };
        spec.bind_abstractions(logic, program, function, bindings)?;
        spec.bind_signatures(logic, program)?;
        spec.declare(logic, program, function)?;
        let mut errors = Vec::new();
        for (clauses, moment) in [(&contract.requires, Moment::Entry), (&contract.ensures, Moment::Exit)] {
            for clause in clauses {
                match spec.conjuncts(logic, program, function, &clause.expr, moment) {
                    Ok(parts) => {
                        if moment == Moment::Entry { &mut spec.requires } else { &mut spec.ensures }.extend(parts)
                    }
                    Err(Stop::Unusable(more)) => errors.extend(more),
                    Err(other) => return Err(other),
                }
            }
        }
        if !errors.is_empty() {
            return Err(Stop::Unusable(errors));
        }
        if !spec.is_lemma {
            spec.require_global_pointer(logic, program, function)?;
            spec.state_conventions(logic, program, contract.noreturn.or(contract.jumps).is_none())?;
        }
        spec.declare_exits(logic, program, function)?;
        spec.listed = spec.parameters.len();
        if owns_arguments {
            spec.own_arguments(logic, function, program.xlen())?;
        }
        if let Some(Clause { expr, .. }) = &contract.stack {
            spec.stack = spec.elaborate(logic, program, function, expr, Some(logic.int_type()), Moment::Entry)?;
        }
        if let Some(Clause { expr, span }) = &contract.decreases {
            let term = spec.elaborate(logic, program, function, expr, None, Moment::Entry)?;
            let term = function.scope.measure(logic, term, expr.span).map_err(|error| Stop::Unusable(vec![error]))?;
            spec.measure = Some(Stated { term, span: *span });
        }
        spec.declare_roaming(logic, program, function)?;
        spec.assemble(logic, program.xlen(), contract)?;
        Ok(spec)
    }

    /// Builds the term of the whole contract from its parts.
    fn assemble(&mut self, logic: &mut Logic, xlen: u32, contract: &syntax::Contract) -> proofmark_logic::Result<()> {
        let (typed, region, width) = (logic.named_type("typed", &[])?, logic.named_type("region", &[])?, xlen);
        let xlen = logic.number(xlen)?;
        let mut typed_list = |values: &[Value]| {
            let mut item =
                |kind: Kind, variable| kind.term(logic).and_then(|kind| logic.make("typed", &[kind, variable]));
            let items = values
                .iter()
                .filter_map(|value| Some(item(value.kind?, value.variable)))
                .collect::<Result<Vec<_>, _>>()?;
            logic.list(typed, &items)
        };
        (self.arguments, self.results) =
            (typed_list(&self.parameters[..self.listed])?, typed_list(self.result.as_slice())?);
        let (mut reads, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for region in &self.regions {
            let (old, new) = (region.holding(logic, region.before)?, region.holding(logic, region.after)?);
            if region.writable {
                before.push(logic.make("holds", &[xlen, old])?);
                after.push(logic.make("holds", &[xlen, new])?);
            } else {
                reads.push(old);
            }
        }
        before.extend(self.resources.iter().filter_map(|resource| Some(resource.before?.assertion)));
        after.extend(self.resources.iter().filter_map(|resource| Some(resource.after?.assertion)));
        let (heap, kept) = (logic.array_variable("memory#")?, crate::memory::tree::balanced(logic, &after)?);
        let mut outcome = vec![logic.carrying(width, self.exit, self.results, true)?];
        outcome.extend(self.ensures.iter().map(|clause| clause.term).chain([logic.call(kept, &[heap])?]));
        self.outcome = logic.all(&outcome)?;
        let named = logic.free_variables(self.outcome)?;
        self.reported =
            self.variables.iter().map(|(value, _)| value.variable).filter(|own| named.contains(own)).collect();
        let outcome = if contract.noreturn.is_some() {
            logic.boolean(false)
        } else {
            logic.exists(&self.outputs(), self.outcome)?
        };
        let postcondition = [heap, self.steps, self.exit]
            .into_iter()
            .try_fold(outcome, |body, variable| logic.lambda(variable, body))?;
        let precondition = logic.all(&self.requires.iter().map(|clause| clause.term).collect::<Vec<_>>())?;
        let (reads, owns) = (logic.list(region, &reads)?, crate::memory::tree::balanced(logic, &before)?);
        (self.owns, self.precondition) = (owns, precondition);
        let terminates = logic.boolean(contract.partial.is_none());
        let fields =
            [self.arguments, reads, owns, precondition, self.stack, terminates, postcondition, self.ending.term];
        self.term = logic.make("contract", &fields)?;
        Ok(())
    }

    /// The variables that the contract holds for, whatever their values.
    pub fn inputs(&self) -> Vec<Term> {
        let values = self.parameters.iter().chain(&self.ghosts).map(|value| value.variable);
        let contents = self.resources.iter().filter_map(|resource| resource.before?.value);
        let contents = self.regions.iter().map(|region| region.before).chain(contents);
        let start = (!self.is_lemma).then_some(self.entry).into_iter().chain(self.roaming.as_ref().map(|_| self.limit));
        values.chain(contents).chain(start).collect()
    }

    /// The variables for what the function returns and leaves in memory.
    pub fn outputs(&self) -> Vec<Term> {
        let regions = self.regions.iter().filter(|region| region.writable).map(|region| region.after);
        let contents = regions.chain(self.resources.iter().filter_map(Resource::output));
        self.result.iter().map(|result| result.variable).chain(contents).chain(self.reported.iter().copied()).collect()
    }

    /// `forall inputs :: meets(program, name, entry, contract)`.
    pub fn statement(&self, logic: &mut Logic, name: &str) -> proofmark_logic::Result<Term> {
        let meets = self.meets(logic, name)?;
        logic.forall(&self.inputs(), meets)
    }

    /// `meets(program, name, entry, contract)`.
    pub fn meets(&self, logic: &mut Logic, name: &str) -> proofmark_logic::Result<Term> {
        let (p, name) = (program_variable(logic)?, logic.symbol_name(name)?);
        match self.roaming {
            Some(Roaming { stage, always, .. }) => {
                logic.make("meets_openly", &[p, name, stage, self.entry, self.limit, always, self.term])
            }
            None => logic.make("meets", &[p, name, self.entry, self.term]),
        }
    }

    /// An expression of the contract, or of an annotation of the function's code.
    pub fn elaborate(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
        expr: &Expr,
        ty: Option<Type>,
        moment: Moment,
    ) -> Work<Term> {
        let p = program_variable(logic)?;
        let mut names = ContractNames { spec: self, program, function, p, moment };
        let scope = if moment == Moment::Now { &function.home } else { &function.scope };
        let term = scope.elaborate(logic, expr, ty, &mut names).map_err(|error| Stop::Unusable(vec![error]))?;
        Ok(logic.replaced(term, &self.bindings)?)
    }

    /// The names that an annotation sees.
    pub fn names_now<'a>(
        &'a mut self,
        logic: &mut Logic,
        program: &'a Program,
        function: &'a Function,
    ) -> Work<ContractNames<'a>> {
        Ok(ContractNames { spec: self, program, function, p: program_variable(logic)?, moment: Moment::Now })
    }

    /// The same for a statement, which is split so that a failure can point at a part of it.
    fn conjuncts(
        &mut self,
        logic: &mut Logic,
        program: &Program,
        function: &Function,
        expr: &Expr,
        moment: Moment,
    ) -> Work<Vec<Stated>> {
        let bool = Some(logic.bool_type());
        let stated = |part: Expr| {
            Ok(Stated { term: self.elaborate(logic, program, function, &part, bool, moment)?, span: part.span })
        };
        expr.conjuncts().into_iter().map(stated).collect()
    }
}
