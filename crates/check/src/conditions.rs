//! Finds what claims suppose of a file's symbols. The producer places those, and could make a claim empty by that.

use std::collections::BTreeSet;

use proofmark_kernel::{Builtin, Kernel, Node, Shape, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::digest::{Definitions, Labelled};
use crate::image::ENTRY_POINT;
use crate::machines::Machine;
use crate::terms::{call, constant_name, text};

pub(crate) type SymbolName = Vec<u8>;

/// How some claims use symbols.
#[derive(Default)]
pub(crate) struct Conditions {
    /// The functions that they are about, each with the alignment that its instructions need.
    pub functions: BTreeSet<(SymbolName, u64)>,
    /// The functions whose contracts they assume.
    pub imports: BTreeSet<SymbolName>,
    /// The regions of a fixed size that start at a symbol.
    pub regions: Vec<Region>,
    /// The symbols of which they suppose anything else: what such a region holds, say, or how two addresses compare.
    pub others: BTreeSet<SymbolName>,
    /// All that they name, if only in a promise.
    pub promised: BTreeSet<SymbolName>,
}

pub(crate) struct Region {
    /// The same for all regions of one contract, and for no others.
    pub contract: usize,
    pub symbol: SymbolName,
    pub element: u64,
    pub size: u64,
    pub is_owned: bool,
}

impl Conditions {
    /// Those of some claims, and of the producer's definitions in them, which may serve as hypotheses anywhere.
    /// They have all been printed, which bounds their size as trees.
    pub fn of(kernel: &mut Kernel, machine: &Machine, claims: &[Labelled], definitions: &Definitions) -> Result<Self> {
        let mut found = Self::default();
        for (label, predicate) in claims {
            let (is_process, alignment, (constrained, contents)) =
                (label == ENTRY_POINT, machine.alignment, Default::default());
            Walk { kernel, machine, found: &mut found, is_process, alignment, constrained, contents }
                .claim(*predicate)?;
        }
        for &(_, statement) in definitions.values() {
            for part in kernel.subterms(statement, |_, _| true)? {
                found.others.extend(addressed(kernel, machine, part).or_else(|| contracted(kernel, machine, part)));
            }
        }
        Ok(found)
    }
}

/// A walk through one claim.
struct Walk<'a> {
    kernel: &'a mut Kernel,
    machine: &'a Machine,
    found: &'a mut Conditions,
    /// Whether it is the claim about the process, which supposes nothing of its own beyond its premises.
    is_process: bool,
    /// That of an instruction, by the ISA in `links`.
    alignment: u64,
    /// The variables that do not stand for just any value.
    constrained: FxHashSet<Term>,
    /// The symbol of the region whose contents each variable stands for.
    contents: FxHashMap<Term, SymbolName>,
}

impl Walk<'_> {
    fn claim(mut self, predicate: Term) -> Result<()> {
        self.conclusion(predicate)?;
        let parts = self.kernel.subterms(predicate, |_, _| true)?;
        self.found.promised.extend(parts.into_iter().filter_map(|part| addressed(self.kernel, self.machine, part)));
        self.found.others.extend(self.constrained.iter().filter_map(|variable| self.contents.remove(variable)));
        self.found.functions.extend(self.is_process.then(|| (ENTRY_POINT.into(), self.alignment)));
        Ok(())
    }

    fn conclusion(&mut self, term: Term) -> Result<()> {
        let is_lambda = |term| matches!(self.kernel.node(term), Node::Lambda(..));
        let (head, arguments) = self.kernel.spine(term);
        match (self.kernel.as_builtin(head), &arguments[..]) {
            _ if is_lambda(term) => self.under(term, false),
            (Some(Builtin::Forall), &[lambda]) if is_lambda(lambda) => self.under(lambda, false),
            (Some(Builtin::Exists), &[lambda]) if is_lambda(lambda) => self.under(lambda, true),
            (Some(Builtin::And), parts) => parts.iter().try_for_each(|&part| self.conclusion(part)),
            (Some(Builtin::Implies), &[premise, rest]) => {
                if let Some([_, _, isa]) = call(self.kernel, self.machine.own("links"), premise) {
                    self.alignment = self.alignment.max((self.machine.alignment_in)(self.kernel, isa));
                }
                self.hypothesis(premise)?;
                self.conclusion(rest)
            }
            (_, [others @ .., contract]) if let Some(function) = contracted(self.kernel, self.machine, term) => {
                self.found.functions.insert((function, self.alignment));
                others.iter().try_for_each(|&other| self.hypothesis(other))?;
                self.contract(*contract)
            }
            _ if self.is_process => Ok(()),
            // A form that is not known may hide any hypothesis.
            _ => self.hypothesis(term),
        }
    }

    /// The body of a lambda, whose variable is the producer's to choose, or not.
    fn under(&mut self, lambda: Term, is_chosen: bool) -> Result<()> {
        let Node::Lambda(ty, _) = self.kernel.node(lambda) else { return Ok(()) };
        let name = self.kernel.name(&lambda.index().to_string());
        let variable = self.kernel.variable(name, ty)?;
        self.constrained.extend(is_chosen.then_some(variable));
        let body = self.kernel.body_at(lambda, variable)?;
        self.conclusion(body)
    }

    fn hypothesis(&mut self, term: Term) -> Result<()> {
        for part in self.kernel.subterms(term, |_, _| true)? {
            if let Node::Free(..) = self.kernel.node(part) {
                self.constrained.insert(part);
            }
            self.found.others.extend(addressed(self.kernel, self.machine, part));
            self.found.imports.extend(contracted(self.kernel, self.machine, part));
        }
        Ok(())
    }

    fn contract(&mut self, contract: Term) -> Result<()> {
        let Some([arguments, reads, owns, precondition, stack, terminates, _postcondition, _exits]) =
            call(self.kernel, self.machine.own("contract"), contract)
        else {
            return self.hypothesis(contract);
        };
        let number = self.found.regions.len();
        self.memory(reads, false, number)?;
        self.memory(owns, true, number)?;
        [arguments, precondition, stack, terminates].into_iter().try_for_each(|part| self.hypothesis(part))
    }

    /// A list of regions that are read, an assertion about those that are owned, or one region.
    fn memory(&mut self, term: Term, is_owned: bool, contract: usize) -> Result<()> {
        let parts = ["list.Cons", "both", "holds"].into_iter().find_map(|name| call::<2>(self.kernel, name, term));
        if let Some(parts) = parts {
            return parts.into_iter().try_for_each(|part| self.memory(part, is_owned, contract));
        }
        if let Some([element, address, count, contents]) = call(self.kernel, "region", term)
            && let Some(symbol) = addressed(self.kernel, self.machine, address)
            && let Some(element) = element_size(self.kernel, element)
            && let Some(Ok(count)) = self.kernel.as_integer(count).map(u32::try_from)
        {
            let size = element * u64::from(count);
            self.found.regions.push(Region { contract, symbol: symbol.clone(), element, size, is_owned });
            let [value] = call(self.kernel, "just", contents).unwrap_or([contents]);
            if let Node::Free(..) = self.kernel.node(value) {
                // One variable in two regions would suppose that they hold the same.
                self.constrained.extend(self.contents.contains_key(&value).then_some(value));
                self.found.others.extend(self.contents.insert(value, symbol));
                return Ok(());
            }
        }
        self.hypothesis(term)
    }
}

/// The name in `address_of(program, name)`.
fn addressed(kernel: &Kernel, machine: &Machine, term: Term) -> Option<SymbolName> {
    call(kernel, machine.own("address_of"), term).and_then(|[_, name]| text(kernel, name))
}

/// The name in `meets(program, name, .., contract)`, or in a statement of that shape with another constant.
fn contracted(kernel: &Kernel, machine: &Machine, term: Term) -> Option<SymbolName> {
    let Node::Apply(_, last) = kernel.node(term) else { return None };
    let Shape::Named(ty, _) = kernel.shape(kernel.type_of(last)) else { return None };
    let is_statement = kernel.type_of(term) == kernel.bool_type() && kernel.text(*ty) == machine.own("contract");
    if is_statement { text(kernel, *kernel.spine(term).1.get(machine.name_at)?) } else { None }
}

/// The size of a trusted type in which any bytes are a value. `boolean` is not one.
fn element_size(kernel: &Kernel, scalar: Term) -> Option<u64> {
    let bits = constant_name(kernel, scalar).strip_prefix(['u', 'i'])?;
    [1, 2, 4, 8].into_iter().find(|size| (8 * size).to_string() == bits)
}
