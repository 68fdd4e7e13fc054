//! Matches the contracts of modules with the symbols of the code: as its own, as imports, or as interfaces to meet.

use proofmark_language::syntax::{Contract, Expr, ExprKind, Implements, Name};
use proofmark_language::{Diagnostic, Module, Scope};

use crate::contract::Spec;
use crate::execute::Workbench;
use crate::problem::Stop;
use crate::program::{Function, Place, Program};
use crate::signatures;

/// The value that a provider gives an abstract name of its interface.
pub(crate) struct Binding {
    pub name: Name,
    pub interface: Scope,
    pub value: Expr,
    pub home: Scope,
}

/// Adds the functions and the lemmas about memory of some modules, the last of which is the user's own.
pub(crate) fn declare(program: &mut Program, modules: &[Module], errors: &mut Vec<Diagnostic>) {
    let mut interfaces = Vec::new();
    for (module, contract) in modules.iter().flat_map(|module| module.signatures.iter().map(move |one| (module, one))) {
        let (scope, home, entry) = (module.scope.clone(), module.scope.clone(), Place { section: 0, offset: 0 });
        let contract = contract.clone();
        program.signatures.push(Function {
            contract,
            scope,
            home,
            entry,
            is_import: true,
            refines: None,
            signature: None,
            is_offer: false,
            changes_arguments: false,
        });
    }
    for (provider, implements) in
        modules.iter().flat_map(|module| module.implements.iter().map(move |one| (module, one)))
    {
        let named =
            |module: &&Module| module.scope.name() == implements.interface.text && provider.scope.sees(&module.scope);
        match modules.iter().find(named) {
            Some(interface) => {
                errors.extend(bind(program, provider, interface, implements));
                interfaces.push((interface, provider, implements));
            }
            None => errors.push(Diagnostic::at(implements.interface.span, "a module of the library is no interface")),
        }
    }
    let mut instances = Vec::new();
    for (index, module) in modules.iter().enumerate() {
        let provider = interfaces.iter().find(|(interface, ..)| std::ptr::eq(*interface, module));
        let (is_interface, provider) = (provider.is_some(), provider.map(|&(_, provider, with)| (provider, with)));
        errors.extend(program.abstract_lemmas.declare(module, provider, modules));
        for contract in &module.contracts {
            let scope = module.scope.with_generics(&contract.generics);
            let is_used =
                index + 1 == modules.len() || program.image.symbols.contains_key(contract.name.text.as_bytes());
            if contract.proof.is_some() {
                errors.extend(add_lemma(program, contract, scope).err());
            } else if is_used && contract.like.is_some() {
                instances.push((contract, scope));
            } else if is_used && !is_interface {
                errors.extend(add_function(program, contract, &scope, None).err());
            }
        }
    }
    // The annotations in the code see the names of the file that has them.
    for (function, own) in program.functions.iter_mut().zip(modules.last().into_iter().cycle()) {
        if own.scope.sees(&function.scope) && function.contract.loops.is_empty() {
            function.home = own.scope.clone();
        }
    }
    for (contract, scope) in instances {
        errors.extend(add_instance(program, contract, &scope).err());
    }
    for (interface, provider, _) in interfaces {
        for contract in interface.contracts.iter().filter(|contract| contract.proof.is_none()) {
            errors.extend(add_function(program, contract, &interface.scope, Some(&provider.scope)).err());
        }
    }
}

/// An abstract name that `with` leaves out means what the provider itself calls so.
fn bind(program: &mut Program, provider: &Module, interface: &Module, implements: &Implements) -> Vec<Diagnostic> {
    for name in &interface.abstractions {
        let given = implements.values.iter().find(|(given, _)| given.text == name.text);
        let value = given.map_or_else(
            || Expr::new(ExprKind::Name(name.text.clone()), implements.interface.span),
            |given| given.1.clone(),
        );
        program.bindings.push(Binding {
            name: name.clone(),
            interface: interface.scope.clone(),
            value,
            home: provider.scope.clone(),
        });
    }
    let lemmas = crate::abstract_lemmas::stated_in(interface);
    let names = || interface.abstractions.iter().chain(lemmas.iter().map(|lemma| &lemma.name));
    let strangers = implements.values.iter().filter(|(given, _)| names().all(|name| name.text != given.text));
    let refusal = |(name, _): &(Name, Expr)| {
        Diagnostic::at(name.span, format!("`{}` has no abstract `{}`", implements.interface.text, name.text))
    };
    strangers.map(refusal).collect()
}

/// Gives a function the contract of a signature. It follows from the function's own contract, if there is one.
fn add_instance(program: &mut Program, own: &Contract, home: &Scope) -> Result<(), Diagnostic> {
    let Some((name, arguments)) = &own.like else { return Ok(()) };
    let is_it = |signature: &Function| signature.name() == name.text && home.sees(&signature.scope);
    let Some(index) = program.signatures.iter().rposition(is_it) else {
        return Err(Diagnostic::at(name.span, format!("there is no signature `{}`", name.text)));
    };
    let Function { contract: model, scope, .. } = &program.signatures[index];
    let promises = own.regions.len() + own.resources.len() + own.requires.len() + own.ensures.len() + own.exits.len();
    if arguments.len() != model.subjects.len() {
        let error = Diagnostic::at(name.span, format!("`{}` takes {} arguments here", name.text, model.subjects.len()));
        return Err(error.note("the address is left out, since it is the function's"));
    } else if promises > 0 || own.roams() || own.stack.is_some() || own.partial.or(own.noreturn).is_some() {
        let error = Diagnostic::at(own.signature, "a function with a signature has that contract, and no more");
        return Err(error
            .note("only `ghost`, `decreases`, `uses` and `loop` may follow; give it a second contract for the rest"));
    }
    let Contract { name, signature, like, decreases, uses, loops, .. } = own.clone();
    let (ghosts, variables) = ([&own.ghosts[..], &model.ghosts].concat(), own.variables.clone());
    let (contract, scope) =
        (Contract { name, signature, like, decreases, uses, loops, ghosts, variables, ..model.clone() }, scope.clone());
    add_function(program, &contract, &scope, Some(home))?;
    program.functions.last_mut().into_iter().for_each(|function| function.signature = Some(index));
    Ok(())
}

fn add_lemma(program: &mut Program, contract: &Contract, scope: Scope) -> Result<(), Diagnostic> {
    let (name, entry) = (&contract.name, Place { section: 0, offset: 0 });
    if let Some(first) =
        program.lemmas.iter().find(|lemma| lemma.name() == name.text && lemma.scope.name() == scope.name())
    {
        let error = Diagnostic::at(name.span, format!("`{}` is defined twice", name.text));
        return Err(error.label(first.contract.name.span, "first here"));
    }
    program.lemmas.push(Function {
        contract: contract.clone(),
        home: scope.clone(),
        scope,
        entry,
        is_import: false,
        refines: None,
        signature: None,
        is_offer: false,
        changes_arguments: false,
    });
    Ok(())
}

/// A contract of an interface comes with the scope of its `provider`.
fn add_function(
    program: &mut Program,
    contract: &Contract,
    scope: &Scope,
    provider: Option<&Scope>,
) -> Result<(), Diagnostic> {
    let name = &contract.name;
    let Some(symbol) = program.image.symbols.get(name.text.as_bytes()) else {
        if program.image.symbols.is_empty() {
            return Err(Diagnostic::at(
                name.span,
                format!("there is no code for `{}`: name the file that has it too", name.text),
            ));
        }
        let names = program.image.symbols.keys().filter_map(|name| str::from_utf8(name).ok());
        let near =
            names.map(|other| (strsim::damerau_levenshtein(other, &name.text), other)).min().filter(|near| near.0 <= 2);
        let error = Diagnostic::at(name.span, format!("the code has no symbol `{}`, or more than one", name.text));
        return Err(near.into_iter().fold(error, |error, (_, other)| error.note(format!("did you mean `{other}`?"))));
    };
    let refines = program.functions.iter().position(|function| function.name() == name.text);
    if let Some(first) = refines.filter(|_| provider.is_none()) {
        let error = Diagnostic::at(name.span, format!("`{}` has two contracts", name.text));
        return Err(error.label(program.functions[first].contract.name.span, "the first"));
    }
    let section = &program.image.sections[symbol.section];
    let is_import = section.origin.is_none() && section.address.is_none();
    if is_import && provider.is_some() && contract.like.is_none() {
        return Err(Diagnostic::at(
            name.span,
            format!("the code does not define `{}`, so it does not implement `{}`", name.text, scope.name()),
        ));
    } else if is_import && contract.stack.is_none() && contract.like.is_none() && contract.jumps.is_none() {
        let error = Diagnostic::at(
            contract.signature,
            format!("`{}` is not defined here, so its contract is an assumption", name.text),
        );
        return Err(error.note("say how much stack it may use, as in `stack 64`"));
    }
    let entry = program.canonical(Place { section: symbol.section, offset: symbol.offset });
    program.entries.entry(entry).or_insert(program.functions.len());
    let (scope, home) = (scope.clone(), provider.unwrap_or(scope).clone());
    let is_offer = provider.is_some() && contract.like.is_none();
    program.functions.push(Function {
        contract: contract.clone(),
        scope,
        home,
        entry,
        is_import,
        refines,
        signature: None,
        is_offer,
        changes_arguments: false,
    });
    Ok(())
}

/// What is wrong with the contracts that have been declared, so that it is reported beside those that could not be.
pub(crate) fn errors_in_contracts(program: &mut Program) -> Vec<Diagnostic> {
    let mut bench = match signatures::define_all(program).and_then(|()| Workbench::new(program)) {
        Ok(bench) => bench,
        Err(errors) => return errors,
    };
    let errors = |function| match Spec::new(&mut bench.facts, program, function, 0, "") {
        Err(Stop::Unusable(errors)) => errors,
        _ => Vec::new(),
    };
    program.functions.iter().filter(|function| function.refines.is_none()).flat_map(errors).collect()
}
