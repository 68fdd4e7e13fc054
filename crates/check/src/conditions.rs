//! Finds what claims suppose of a file's symbols. The producer places those, and could make a claim empty by that.

use std::collections::BTreeSet;

use proofmark_kernel::{Builtin, Kernel, Node, Shape, Term};
use rustc_hash::FxHashSet;

use crate::Result;
use crate::digest::{Definitions, Labelled};
use crate::image::ENTRY_POINT;
use crate::terms::{call, constant_name, text};

pub(crate) type SymbolName = Vec<u8>;

/// How some claims use symbols, apart from what they only promise of them.
#[derive(Default)]
pub(crate) struct Conditions {
    /// The functions that they are about, each with the alignment that its instructions need.
    pub functions: BTreeSet<(SymbolName, u64)>,
    /// The functions whose contracts they assume.
    pub imports: BTreeSet<SymbolName>,
    /// For each of their contracts, the regions of a fixed size that start at a symbol.
    pub regions: Vec<Vec<Region>>,
    /// The symbols of which they suppose anything else: what such a region holds, say, or how two addresses compare.
    pub others: BTreeSet<SymbolName>,
}

pub(crate) struct Region {
    pub symbol: SymbolName,
    pub element: u64,
    pub size: u64,
    pub is_owned: bool,
}

impl Conditions {
    /// Those of some claims, and of the producer's definitions in them, which may serve as hypotheses anywhere.
    pub fn of(kernel: &mut Kernel, claims: &[Labelled], definitions: &Definitions) -> Result<Self> {
        let mut found = Self::default();
        claims.iter().try_for_each(|(label, predicate)| found.add_claim(kernel, label, *predicate))?;
        for &(_, statement) in definitions.values() {
            for part in kernel.subterms(statement, |_, _| true)? {
                found.others.extend(addressed(kernel, part).or_else(|| contracted(kernel, part)));
            }
        }
        Ok(found)
    }

    /// The claim has been printed, which bounds its size as a tree.
    fn add_claim(&mut self, kernel: &mut Kernel, label: &str, predicate: Term) -> Result<()> {
        let (constrained, contents) = Default::default();
        let is_process = label == ENTRY_POINT;
        let mut walk = Walk { kernel, found: self, is_process, alignment: 2, variables: 0, constrained, contents };
        walk.conclusion(predicate)?;
        let Walk { mut constrained, contents, alignment, .. } = walk;
        // One variable in two regions would suppose that they hold the same.
        let mut seen = FxHashSet::default();
        constrained.extend(contents.iter().map(|region| region.1).filter(|&variable| !seen.insert(variable)));
        self.others
            .extend(contents.into_iter().filter(|region| constrained.contains(&region.1)).map(|region| region.0));
        self.functions.extend(is_process.then(|| (ENTRY_POINT.into(), alignment)));
        Ok(())
    }
}

/// A walk through one claim.
struct Walk<'a> {
    kernel: &'a mut Kernel,
    found: &'a mut Conditions,
    /// Whether it is the claim about the process, which supposes nothing of its own beyond its premises.
    is_process: bool,
    /// That of an instruction, by the ISA in `links`.
    alignment: u64,
    /// How many of its variables have been given names.
    variables: usize,
    /// Those that do not stand for just any value.
    constrained: FxHashSet<Term>,
    /// The variable for what each region holds.
    contents: Vec<(SymbolName, Term)>,
}

impl Walk<'_> {
    fn conclusion(&mut self, term: Term) -> Result<()> {
        let is_lambda = |term| matches!(self.kernel.node(term), Node::Lambda(..));
        let (head, arguments) = self.kernel.spine(term);
        match (self.kernel.as_builtin(head), &arguments[..]) {
            _ if is_lambda(term) => self.under(term, false),
            (Some(Builtin::Forall), &[lambda]) if is_lambda(lambda) => self.under(lambda, false),
            (Some(Builtin::Exists), &[lambda]) if is_lambda(lambda) => self.under(lambda, true),
            (Some(Builtin::And), parts) => parts.iter().try_for_each(|&part| self.conclusion(part)),
            (Some(Builtin::Implies), &[premise, rest]) => {
                if let Some([_, _, isa]) = call(self.kernel, "links", premise)
                    && let Some([_, _, compressed]) = call(self.kernel, "isa", isa)
                    && compressed != self.kernel.boolean(true)
                {
                    self.alignment = 4;
                }
                self.hypothesis(premise)?;
                self.conclusion(rest)
            }
            (_, [others @ .., contract]) if let Some(function) = contracted(self.kernel, term) => {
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
        self.variables += 1;
        let name = self.kernel.name(&self.variables.to_string());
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
            self.found.others.extend(addressed(self.kernel, part));
            self.found.imports.extend(contracted(self.kernel, part));
        }
        Ok(())
    }

    fn contract(&mut self, contract: Term) -> Result<()> {
        let Some([arguments, reads, owns, precondition, stack, terminates, _postcondition, _exits]) =
            call(self.kernel, "contract", contract)
        else {
            return self.hypothesis(contract);
        };
        let mut regions = Vec::new();
        self.memory(reads, false, &mut regions)?;
        self.memory(owns, true, &mut regions)?;
        self.found.regions.push(regions);
        [arguments, precondition, stack, terminates].into_iter().try_for_each(|part| self.hypothesis(part))
    }

    /// A list of regions that are read, an assertion about those that are owned, or one region.
    fn memory(&mut self, term: Term, is_owned: bool, regions: &mut Vec<Region>) -> Result<()> {
        let parts = ["list.Cons", "both", "holds"].into_iter().find_map(|name| call::<2>(self.kernel, name, term));
        if let Some(parts) = parts {
            return parts.into_iter().try_for_each(|part| self.memory(part, is_owned, regions));
        }
        if let Some([element, address, count, contents]) = call(self.kernel, "region", term)
            && let Some(symbol) = addressed(self.kernel, address)
            && let Some(element) = element_size(self.kernel, element)
            && let Some(Ok(count)) = self.kernel.as_integer(count).map(u32::try_from)
        {
            regions.push(Region { symbol: symbol.clone(), element, size: element * u64::from(count), is_owned });
            let [value] = call(self.kernel, "just", contents).unwrap_or([contents]);
            if let Node::Free(..) = self.kernel.node(value) {
                self.contents.push((symbol, value));
                return Ok(());
            }
        }
        self.hypothesis(term)
    }
}

/// The name in `address_of(program, name)`.
fn addressed(kernel: &Kernel, term: Term) -> Option<SymbolName> {
    let [_, name] = call(kernel, "address_of", term)?;
    text(kernel, name)
}

/// The name in `meets(program, name, .., contract)`, or in a statement of that shape with another constant.
fn contracted(kernel: &Kernel, term: Term) -> Option<SymbolName> {
    let Node::Apply(_, last) = kernel.node(term) else { return None };
    let Shape::Named(ty, _) = kernel.shape(kernel.type_of(last)) else { return None };
    if kernel.text(*ty) != "contract" || kernel.type_of(term) != kernel.bool_type() {
        return None;
    }
    text(kernel, *kernel.spine(term).1.get(1)?)
}

/// The size of a trusted type in which any bytes are a value. `boolean` is not one.
fn element_size(kernel: &Kernel, scalar: Term) -> Option<u64> {
    match constant_name(kernel, scalar) {
        "u8" | "i8" => Some(1),
        "u16" | "i16" => Some(2),
        "u32" | "i32" => Some(4),
        "u64" | "i64" => Some(8),
        _ => None,
    }
}
