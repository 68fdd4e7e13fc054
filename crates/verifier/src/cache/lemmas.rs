//! The keys of modules and of lemmas about memory. An entry is the piece, and is made once the kernel has replayed it.

use std::sync::Arc;

use proofmark_language::syntax::{Contract, Item, Lemma};
use proofmark_language::{Module, Outcome, Recall, Scope};
use proofmark_logic::Piece;

use super::fingerprint::{Fingerprint, Words};
use super::{Key, Reuse, Shelf};
use crate::lemmas::lemma_key;
use crate::program::{Function, Program};

pub(crate) struct LemmaKeys {
    xlen: u32,
    /// For each module so far, a digest of what later ones can see of it.
    offers: Vec<Key>,
}

/// A declaration without its proof, if it has one.
pub(super) fn statement(item: &Item) -> Item {
    match item.clone() {
        Item::Lemma(lemma) => Item::Lemma(Lemma { decreases: Vec::new(), uses: Vec::new(), body: Vec::new(), ..lemma }),
        other => other,
    }
}

/// Adds what a caller can see of a function or a lemma about memory, but for its name, which is no mention of a symbol.
pub(super) fn add_contract(print: &mut Fingerprint, function: &Function) -> Words {
    // The label stands for what it refines, the contract names its signature, and its entry goes in with its code.
    let Function { contract, scope, home, is_import, is_offer, changes_arguments, refines: _, signature: _, entry: _ } =
        function;
    let mut contract = Contract { uses: Vec::new(), loops: Vec::new(), proof: None, ..contract.clone() };
    print.add((std::mem::take(&mut contract.name.text), function.label(), is_import, is_offer, changes_arguments));
    // An instance of a signature has its arguments in one module, and its clauses in another.
    print.add_syntax(home, &contract);
    print.add_syntax(scope, contract)
}

/// Adds the hints for its own proof.
pub(super) fn add_hints(print: &mut Fingerprint, function: &Function) -> Words {
    let Contract { uses, loops, proof, .. } = &function.contract;
    print.add_syntax(&function.home, (uses, loops, proof))
}

/// Adds what may give a name its meaning in any contract: the signatures, and the values of abstract names.
pub(super) fn add_bindings(print: &mut Fingerprint, program: &Program) -> Words {
    let mut words = Words::new();
    print.add((program.signatures.len(), program.bindings.len()));
    program.signatures.iter().for_each(|signature| words.extend(add_contract(print, signature)));
    for binding in &program.bindings {
        print.add((&binding.name, binding.interface.modules().collect::<Vec<_>>()));
        words.extend(print.add_syntax(&binding.home, &binding.value));
    }
    words
}

impl LemmaKeys {
    pub fn new(xlen: u32) -> Self {
        Self { xlen, offers: Vec::new() }
    }

    /// What a loader asks before it proves a module.
    pub fn recall(mut self, reuse: Arc<Reuse>) -> Recall {
        Box::new(move |earlier, scope, declarations| {
            reuse.get(Shelf::Verdicts, &self.module(earlier, scope, declarations)?).map(Piece::from_bytes)
        })
    }

    /// A digest of what some of the modules offer, if all of that is proved. Each call has those of the last, or more.
    pub(super) fn context(&mut self, modules: &[Module], counts: impl Fn(&Module) -> bool) -> Option<Fingerprint> {
        self.offers.extend(modules.iter().skip(self.offers.len()).map(|module| {
            let mut print = Fingerprint::new("offer");
            print.add_syntax(&module.scope, module.declarations.iter().map(statement).collect::<Vec<_>>());
            // The kernel's name for an item depends on which names were taken.
            print.add(module.piece.keys().collect::<Vec<_>>());
            print.key()
        }));
        let (mut print, mut offers) = (Fingerprint::new("context"), Vec::new());
        for (module, offer) in modules.iter().zip(&self.offers).filter(|(module, _)| counts(module)) {
            module.outcomes.iter().all(Outcome::is_proved).then(|| offers.push(offer))?;
        }
        print.add((self.xlen, offers));
        Some(print)
    }

    /// The key of the module that comes after some others, if it is worth keeping.
    pub fn module(&mut self, earlier: &[Module], scope: &Scope, declarations: &[Item]) -> Option<Key> {
        let mut print =
            self.context(earlier, |module| scope.sees(&module.scope)).filter(|_| !declarations.is_empty())?;
        print.add("module");
        print.add_syntax(scope, declarations);
        Some(print.key())
    }

    /// The key of some lemmas about memory that call each other, when those that they call have had their turn.
    pub fn memory_lemmas(&mut self, modules: &[Module], program: &Program, group: &[usize]) -> Option<Key> {
        let (mut print, mut words) = (self.context(modules, |_| true)?, Words::new());
        print.add(("memory lemmas", group.len()));
        add_bindings(&mut print, program);
        for lemma in group.iter().map(|&index| &program.lemmas[index]) {
            words.extend(add_contract(&mut print, lemma).into_iter().chain(add_hints(&mut print, lemma)));
        }
        for lemma in program.lemmas.iter().filter(|lemma| words.contains(lemma.name())) {
            add_contract(&mut print, lemma);
            print.add(program.pieces.has_theorem(&lemma_key(lemma)));
        }
        Some(print.key())
    }
}
