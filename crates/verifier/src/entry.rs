//! The closed theorem about an executable, from the theorem about the function at its entry point.
//!
//! That function's regions get the contents that the file gives them. Only terms are read, and no source.

use std::ops::Range;

use proofmark_check::image::{ENTRY_POINT, Image};
use proofmark_logic::{Builtin, Error, Evaluator, Int, Node, Term, Theorem};

use crate::facts::{Effort, Facts};
use crate::machine::code::program_variable;
use crate::memory::Form;
use crate::memory::scalar::{Kind, Scalar};

/// What the claim is filed under.
pub(crate) const LABEL: &str = ENTRY_POINT;

/// The solver is told the initial elements of an array one by one, unless all are 0 or there are more than this.
const MAX_TOLD_ELEMENTS: u64 = 4096;

enum Refusal {
    /// Words that follow the function's name.
    Unfit(String),
    Logic(Error),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Logic(error.into())
    }
}

type Result<T> = std::result::Result<T, Refusal>;

fn unfit<T>(cause: impl Into<String>) -> Result<T> {
    Err(Refusal::Unfit(cause.into()))
}

/// From `links(p, image, isa)` and `forall inputs :: meets(p, name, entry, contract)`, derives
/// `runs_as_process(p, stack, terminates, exits)`. An error is worded to follow the function's name.
pub(crate) fn runs_as_process(
    facts: &mut Facts,
    image: &Image,
    links: Theorem,
    meets: Theorem,
) -> std::result::Result<Theorem, String> {
    let (evaluator, open, values, owned) = Default::default();
    Start { facts, image, links, evaluator, open, values, owned }.prove(meets).map_err(|refusal| match refusal {
        Refusal::Unfit(cause) => format!("is the entry point, but {cause}"),
        Refusal::Logic(error) => format!("could not be proved to start a process: {}", facts.describe(&error)),
    })
}

struct Start<'a> {
    facts: &'a mut Facts,
    image: &'a Image,
    links: Theorem,
    evaluator: Evaluator,
    /// The contract's variables, and the values that some have been given.
    open: Vec<Term>,
    values: Vec<(Term, Term)>,
    /// The addresses of the regions that the function owns.
    owned: Vec<Range<u64>>,
}

/// A region of the contract, in the image.
struct Placed {
    element: Scalar,
    section: usize,
    extent: Range<u64>,
    /// `address == start`.
    address: Theorem,
}

impl Start<'_> {
    fn prove(&mut self, mut meets: Theorem) -> Result<Theorem> {
        while let Some([body]) = self.facts.arguments(Builtin::Forall, self.facts.conclusion(meets)) {
            let (name, (ty, _)) = (self.facts.binder_name(body), self.facts.signature(body)?);
            self.open.push(self.facts.fresh(&name, ty)?);
            meets = self.facts.specialize(meets, self.open[self.open.len() - 1])?;
        }
        let statement = self.facts.conclusion(meets);
        let (name, entry, contract, roaming) = match self.facts.parts("meets_openly", statement) {
            Some([_, name, stage, entry, limit, _, contract]) => (name, entry, contract, vec![stage, limit]),
            None => {
                let [_, name, entry, contract] =
                    self.facts.parts("meets", statement).ok_or(Error::form("a function's theorem", statement))?;
                (name, entry, contract, Vec::new())
            }
        };
        let [arguments, reads, owns, precondition, _, _, postcondition, _] =
            self.facts.parts("contract", contract).ok_or(Error::form("a contract", contract))?;
        self.check_form(arguments, postcondition)?;
        if self.facts.free_variables(contract)?.contains(&entry) {
            return unfit("its contract speaks of registers, whose values at the start are not known");
        }
        self.learn_symbols(name, contract)?;
        let told = self.facts.free_variables(precondition)?;
        let provides = self.provide(owns, &told)?;
        let lends = self.lend(reads, provides, &told)?;
        let meets = self.facts.instantiate(meets, &self.values)?;
        let statement = self.facts.conclusion(meets);
        let left = self.facts.free_variables(statement)?;
        if left.iter().any(|variable| *variable != entry && !roaming.contains(variable) && self.open.contains(variable))
        {
            return unfit("its contract has a ghost, to which nothing gives a value");
        }
        let meets = self.facts.generalize_all(&[&[entry][..], &roaming].concat(), meets)?;
        let precondition = self.facts.replaced(precondition, &self.values)?;
        let precondition = self.show(precondition, "its precondition may not hold of the file's initial data")?;
        let rule = match roaming.is_empty() {
            true => self.facts.by("starts_process", &[self.links, meets, provides, lends, precondition])?,
            false => self.facts.by("starts_roaming", &[self.links, meets, provides, precondition])?,
        };
        self.meet(rule, "the executable starts somewhere else")
    }

    fn check_form(&mut self, arguments: Term, mut postcondition: Term) -> Result<()> {
        while let Node::Lambda(_, body) = self.facts.node(postcondition) {
            postcondition = body;
        }
        if postcondition != self.facts.boolean(false) {
            unfit("its contract lacks `noreturn`, and there is nothing to return to")
        } else if !self.facts.items(arguments).is_empty() {
            unfit("it has parameters, and a process is started without any")
        } else {
            Ok(())
        }
    }

    /// Has the simplifier know the address of the entry point, of a function, and of each symbol in its contract.
    fn learn_symbols(&mut self, function: Term, contract: Term) -> Result<()> {
        let mut names = vec![function, self.facts.symbol_name(ENTRY_POINT)?];
        for part in self.facts.subterms(contract, |_, _| true)? {
            names.extend(self.facts.parts("address_of", part).map(|[_, name]| name));
        }
        let origin = [("k", self.facts.number(0)?), ("address", self.facts.number(0)?)];
        let origin = self.facts.by_with("image_address", &[self.links], &origin)?;
        let origin = self.evaluated(origin)?;
        self.facts.rewrite_by(origin)?;
        for name in names {
            let number = self.facts.parts("text", name).and_then(|[number]| self.facts.as_integer(number));
            let is_it = |bytes: &[u8]| Some(&proofmark_check::quote::name_number(bytes)) == number;
            let Some((_, symbol)) = self.image.symbols.iter().find(|(bytes, _)| is_it(bytes)) else {
                return unfit(format!("the executable has no symbol {}, or more than one", self.facts.show(name)));
            };
            let place = [self.facts.number(symbol.section)?, self.facts.number(symbol.offset)?];
            let values = [("name", name), ("k", place[0]), ("offset", place[1])];
            let rule = self.facts.by_with("image_symbol", &[self.links], &values)?;
            let address = self.evaluated(rule)?;
            self.facts.rewrite_by(address)?;
        }
        Ok(())
    }

    /// Derives `provides(p, assertion, addresses)`. The solver is told the contents of the variables in `told`.
    fn provide(&mut self, assertion: Term, told: &[Term]) -> Result<Theorem> {
        let p = [("p", program_variable(self.facts)?)];
        if let Some([trace]) = self.facts.parts("system_calls", assertion) {
            let event = self.facts.named_type("event", &[])?;
            self.values.push((trace, self.facts.list(event, &[])?));
            return Ok(self.facts.by_with("provides_trace", &[], &p)?);
        }
        match self.facts.form(assertion) {
            Form::Nothing => Ok(self.facts.by_with("provides_nothing", &[], &p)?),
            Form::Both([left, right]) => {
                let parts = [self.provide(left, told)?, self.provide(right, told)?];
                let rule = self.facts.by("provides_both", &parts)?;
                self.meet(rule, "it owns something twice")
            }
            Form::Region { .. } => {
                let (starts, extent) = self.region(self.facts.spine(assertion).1[1], true, told)?;
                self.owned.push(extent);
                Ok(self.facts.by("provides_region", &[starts])?)
            }
            _ => unfit(
                "it takes a predicate or a struct, where a process starts with plain regions and `system_calls()`",
            ),
        }
    }

    /// Derives `every(reads, lends(p, addresses))`, where those are the addresses that `provides` speaks of.
    fn lend(&mut self, reads: Term, provides: Theorem, told: &[Term]) -> Result<Theorem> {
        let (p, mine) = (program_variable(self.facts)?, self.facts.spine(self.facts.conclusion(provides)).1[2]);
        let mut lent = Vec::new();
        for region in self.facts.items(reads) {
            let (starts, _) = self.region(region, false, told)?;
            let rule = self.facts.by_with("lends_region", &[starts], &[("mine", mine)])?;
            lent.push(self.meet(rule, "it reads what it also owns")?);
        }
        let property = self.facts.make("lends", &[p, mine])?;
        let none = self.facts.by_with("every_none", &[], &[("property", property)])?;
        Ok(lent.into_iter().rev().try_fold(none, |rest, first| self.facts.by("every_more", &[first, rest]))?)
    }

    /// Gives a region its initial contents. Returns `starts_with(p, xlen, region, ..)`, and its addresses.
    fn region(&mut self, region: Term, is_owned: bool, told: &[Term]) -> Result<(Theorem, Range<u64>)> {
        let region = self.facts.replaced(region, &self.values)?;
        let [element, address, count, contents] =
            self.facts.parts("region", region).ok_or(Error::form("a region", region))?;
        let kind = self.facts.constant_name(element).and_then(Kind::named).ok_or(Error::form("a type", element))?;
        let placed = self.place(kind, address, count, is_owned)?;
        let (p, k) = (program_variable(self.facts)?, self.facts.number(placed.section)?);
        let (variable, value, known) = match self.facts.parts("just", contents) {
            Some([variable]) => {
                let first = self.element(&placed, 0)?;
                (variable, self.facts.right(first)?, Some(first))
            }
            None => (contents, self.facts.make("initial", &[p, k, element, address])?, None),
        };
        self.values.push((variable, value));
        let (path, is_told) = (self.facts.path(), told.contains(&variable) && known.is_none());
        if let Some(first) = known {
            self.facts.learn(first)?;
        } else if is_told || kind == Kind::Bool {
            self.tell(&placed)?;
        }
        let values = [
            ("k", k),
            ("writable", self.facts.boolean(self.image.sections[placed.section].writable)),
            ("q", address),
            ("n", count),
            ("d", self.facts.replaced(contents, &self.values)?),
            ("from", self.facts.number(placed.extent.start)?),
            ("to", self.facts.number(placed.extent.end)?),
        ];
        let rule = self.facts.by_with("starts_with_elements", &[self.links, placed.element.measures], &values)?;
        let rule = self.evaluated(rule)?;
        let rule = self.meet(rule, &format!("its region at {:#x} is not aligned for its type", placed.extent.start))?;
        let starts = if known.is_some() || kind == Kind::Bool {
            self.meet(rule, &format!("the `bool` at {:#x} starts as neither 0 nor 1", placed.extent.start))?
        } else {
            let values = [("p", p), ("k", k), ("q", address), ("n", count)];
            let fits = self.facts.by_with("initial_array", &[placed.element.measures], &values)?;
            let fits = self.facts.computed(fits)?;
            self.facts.modus_ponens(rule, fits)?
        };
        if !is_told {
            self.facts.follow(path);
        }
        Ok((starts, placed.extent))
    }

    fn place(&mut self, kind: Kind, address: Term, count: Term, is_owned: bool) -> Result<Placed> {
        let address = self.facts.simplify(address)?;
        let small = |value: Option<Int>| value.and_then(|value| u64::try_from(value).ok());
        let start = small(self.facts.as_integer(self.facts.right(address)?).cloned());
        let size = small(self.facts.literal(count)?.map(|count| count * kind.size()));
        let Some(extent) = start.zip(size).and_then(|(start, size)| Some(start..start.checked_add(size)?)) else {
            return unfit("it has a region whose address or length is not a constant");
        };
        let holds_it = |section: &proofmark_check::image::Section| {
            section.address.is_some_and(|low| low <= extent.start && extent.end - low <= section.size)
                && (section.writable || !is_owned)
        };
        let name = format!("its region of {} bytes at {:#x}", extent.end - extent.start, extent.start);
        let Some(section) = self.image.sections.iter().position(holds_it) else {
            return unfit(format!("{name} is not inside one {}segment", if is_owned { "writable " } else { "" }));
        };
        if self.owned.iter().any(|other| other.start.max(extent.start) < other.end.min(extent.end)) {
            return unfit(format!("{name} overlaps one that it owns"));
        }
        Ok(Placed { element: Scalar::new(self.facts, kind)?, section, extent, address })
    }

    /// Derives `initial(p, k, type, address)[index] == value`.
    fn element(&mut self, placed: &Placed, index: u64) -> Result<Theorem> {
        let values =
            [("k", self.facts.number(placed.section)?), ("t", placed.element.term), ("i", self.facts.number(index)?)];
        let rule = self.facts.by_with("initial_element", &[self.links, placed.address], &values)?;
        let subject = self.facts.premise_subject(rule)?;
        let value = self.evaluator.evaluate(self.facts, subject)?;
        Ok(self.facts.apply(rule, &[value], &[])?)
    }

    /// Lets the solver know the initial elements of an array.
    fn tell(&mut self, placed: &Placed) -> Result<()> {
        let count = (placed.extent.end - placed.extent.start) / u64::from(placed.element.kind.size());
        let values = [("k", self.facts.number(placed.section)?), ("n", self.facts.number(count)?)];
        let rule =
            self.facts.by_with("initial_zeros", &[self.links, placed.address, placed.element.measures], &values)?;
        let subject = self.facts.premise_subject(rule)?;
        let is_blank = self.evaluator.evaluate(self.facts, subject)?;
        if self.facts.right(is_blank)? == self.facts.boolean(true) {
            let zeros = self.facts.modus_ponens(rule, is_blank)?;
            // A precondition's address is simplified, unless it stands under a quantifier.
            let (statement, address) = (self.facts.conclusion(zeros), self.facts.equation(placed.address)?.0);
            let same = self.facts.convert(statement, &mut |_, term| Ok((term == address).then_some(placed.address)))?;
            let simplified = self.facts.transport(same, zeros)?;
            return Ok([zeros, simplified].into_iter().try_for_each(|fact| self.facts.learn(fact))?);
        } else if count > MAX_TOLD_ELEMENTS {
            return unfit(format!(
                "its precondition speaks of an array of more than {MAX_TOLD_ELEMENTS} stored elements"
            ));
        }
        for index in 0..count {
            let value = self.element(placed, index)?;
            self.facts.learn(value)?;
        }
        Ok(())
    }

    /// Meets a first premise `e == true` about the image, by evaluation.
    fn evaluated(&mut self, rule: Theorem) -> Result<Theorem> {
        let subject = self.facts.premise_subject(rule)?;
        let holds = self.evaluator.evaluate(self.facts, subject)?;
        Ok(self.facts.modus_ponens(rule, holds)?)
    }

    /// Meets a first premise by the solver, or refuses with `cause`.
    fn meet(&mut self, rule: Theorem, cause: &str) -> Result<Theorem> {
        let holds = self.show(self.facts.premise(rule)?, cause)?;
        Ok(self.facts.modus_ponens(rule, holds)?)
    }

    fn show(&mut self, goal: Term, cause: &str) -> Result<Theorem> {
        self.facts.prove(goal, Effort::Full)?.or_else(|_| unfit(cause))
    }
}
