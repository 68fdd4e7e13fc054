//! What a name means in a contract or an annotation: a parameter, a region, a register or a symbol.

use proofmark_language::Names;
use proofmark_logic::{Builtin, Int, Prover, Term};

use super::{Moment, Spec};
use crate::machine::Bits;
use crate::memory::scalar::Kind;
use crate::program::{Function, Program};

/// A C variable's values now and inside `old(..)`, or why it has none.
pub(crate) struct CVariable {
    pub name: String,
    pub now: Result<Term, &'static str>,
    pub old: Result<Term, &'static str>,
    pub is_bool: bool,
}

/// The C variables of the annotation that is being read.
#[derive(Default)]
pub(crate) struct CVariables {
    pub mentioned: Vec<CVariable>,
    /// All that could be named.
    pub available: Vec<String>,
    /// It stands among C statements, and not in a contract.
    pub is_among_statements: bool,
}

pub(crate) struct ContractNames<'a> {
    pub spec: &'a mut Spec,
    pub program: &'a Program,
    pub function: &'a Function,
    pub p: Term,
    pub moment: Moment,
}

impl ContractNames<'_> {
    /// A ghost variable, or the value of a clause that takes or gives memory.
    fn ghostly(&self, name: &str, moment: Moment) -> Result<Option<Term>, String> {
        let local = self.spec.locals.iter().find(|local| *local.name == *name).filter(|_| moment == Moment::Now);
        let variable = self.spec.variables.iter().find(|(value, _)| value.name == name);
        let Some(resource) = self
            .spec
            .resources
            .iter()
            .find(|resource| resource.name.as_deref() == Some(name))
            .filter(|_| local.is_none())
        else {
            return match variable {
                Some((value, start)) if moment == Moment::Entry && value.variable == *start => {
                    Err(format!("the ghost variable `{name}` has no value yet"))
                }
                Some((value, start)) if local.is_none() => {
                    Ok(Some(if moment == Moment::Entry { *start } else { value.variable }))
                }
                _ => Ok(local.map(|local| local.value)),
            };
        };
        match (resource.before, resource.after) {
            (Some(holding), None) => Ok(holding.value),
            (Some(before), Some(after)) => Ok(if moment == Moment::Entry { before.value } else { after.value }),
            (None, Some(holding)) if moment == Moment::Exit => Ok(holding.value),
            _ => Err(format!("`{name}` is known only on return, in `ensures` and `gives`")),
        }
    }

    /// Among C statements, only regions and ghosts come before C variables. In a contract, all its own names do, so
    /// that debug information never changes what it means.
    fn variable(&self, prover: &mut Prover, name: &str, old: bool) -> Result<Option<Term>, String> {
        let (spec, c) = (&*self.spec, &self.spec.c);
        let is_parameter = spec.parameters.iter().any(|value| value.name == name);
        let is_hidden = spec.regions.iter().any(|region| region.name == name)
            || spec.ghosts.iter().any(|ghost| ghost.name == name)
            || !c.is_among_statements
                && (is_parameter || name == "steps" || self.program.machine.named(name).is_some());
        let found = c.mentioned.iter().find(|found| found.name == name && self.moment == Moment::Now);
        let Some(found) = found.filter(|_| !is_hidden) else { return Ok(None) };
        match if old { found.old } else { found.now } {
            Ok(value) if found.is_bool => {
                let is_true = prover.integer(1).and_then(|one| prover.equals(value, one));
                is_true.map(Some).map_err(|error| prover.describe(&error.into()))
            }
            Ok(value) => Ok(Some(value)),
            Err(_) if old && is_parameter => Ok(None),
            Err(cause) => {
                let others = c.available.iter().filter(|other| *other != name);
                let others: String = others.map(|other| format!("`{other}`, ")).collect();
                Err(format!(
                    "the C variable `{name}` {cause}; what can be named is {others}registers, and the contract's names"
                ))
            }
        }
    }

    /// An exit has a status and a trace. Of all else, only what cannot change has a value there.
    fn at_ending(&mut self, prover: &mut Prover, name: &str) -> Result<Option<Term>, String> {
        let ending = &self.spec.ending;
        if name == super::exits::STATUS {
            return Ok(Some(ending.status));
        } else if ending.trace_names.iter().any(|own| own == name) {
            return Ok(Some(ending.trace));
        }
        let before = self.lookup(prover, name, true)?;
        let after = ContractNames { spec: self.spec, moment: Moment::Exit, ..*self }.lookup(prover, name, false)?;
        if before == after { Ok(before) } else { Err(format!("`{name}` has no value at an exit; `old({name})` has")) }
    }

    /// The value of a register, or of a part of one, or of a pair.
    fn bits(&self, prover: &mut Prover, bits: Bits, moment: Moment) -> proofmark_logic::Result<Term> {
        let register = |prover: &mut Prover, number: usize| {
            let index = prover.integer(number)?;
            match moment {
                _ if self.program.machine.zero == Some(number) => Ok(self.spec.now[number]),
                Moment::Entry => prover.call(self.spec.entry, &[index]),
                Moment::Exit => prover.call(self.spec.exit, &[index]),
                _ => Ok(self.spec.now[number]),
            }
        };
        let low = register(prover, bits.register())?;
        Ok(match bits {
            Bits::Whole(_) => low,
            Bits::Low(_, count) => {
                let span = prover.integer(Int::ONE << count as usize)?;
                prover.build(Builtin::Remainder, &[low, span])?
            }
            Bits::Pair(number) => {
                let factors = [prover.integer(Int::ONE << 64)?, register(prover, number + 1)?];
                let high = prover.build(Builtin::Multiply, &factors)?;
                prover.build(Builtin::Add, &[low, high])?
            }
        })
    }

    fn find(&mut self, prover: &mut Prover, name: &str, moment: Moment) -> proofmark_logic::Result<Option<Term>> {
        let spec = &mut *self.spec;
        let values = spec.parameters.iter().chain(&spec.subjects).chain(&spec.ghosts).chain(&spec.result);
        let value = values.into_iter().find(|value| value.name == name).map(|value| (value.variable, value.kind));
        let region = || {
            let region = spec.regions.iter().find(|region| region.name == name)?;
            Some((
                if moment == Moment::Entry { region.before } else { region.after },
                Some(region.kind).filter(|_| region.is_single),
            ))
        };
        if let Some((variable, kind)) = value.or_else(region) {
            let one = prover.integer(1)?;
            return Ok(Some(if kind == Some(Kind::Bool) { prover.equals(variable, one)? } else { variable }));
        } else if spec.is_lemma && !self.function.is_offer {
            return Ok(None);
        } else if name == "steps" {
            return Ok(Some(if moment == Moment::Entry { prover.integer(0)? } else { spec.steps }));
        }
        if let Some(found) =
            super::roaming::name(prover, spec, (self.program, &self.function.contract), self.p, name, moment)?
        {
            return Ok(Some(found));
        } else if let Some(bits) = self.program.machine.named(name) {
            return self.bits(prover, bits, moment).map(Some);
        }
        let is_declared = self.function.scope.is_users(prover, name) || self.program.constants.contains(name);
        if is_declared || !self.program.image.symbols.contains_key(name.as_bytes()) {
            return Ok(None);
        }
        spec.symbols.push(name.to_owned());
        let number = prover.integer(proofmark_check::quote::name_number(name.as_bytes()))?;
        let text = prover.named_call("text", &[number])?;
        prover.named_call("address_of", &[self.p, text]).map(Some)
    }
}

impl Names for ContractNames<'_> {
    fn lookup(&mut self, prover: &mut Prover, name: &str, old: bool) -> Result<Option<Term>, String> {
        let moment = if old { Moment::Entry } else { self.moment };
        if moment == Moment::Ending {
            return self.at_ending(prover, name);
        }
        let ghostly = self.ghostly(name, moment);
        if let Ok(Some(found)) = ghostly {
            return Ok(Some(found));
        } else if let Some(value) = self.variable(prover, name, old)? {
            return Ok(Some(value));
        }
        ghostly?;
        if name == "result" && self.function.contract.result.is_none() {
            return Err(format!("`{}` returns nothing: give it a type with `-> TYPE`", self.function.name()));
        } else if name == "result" && moment != Moment::Exit {
            return Err("`result` is known only on return, in `ensures`".into());
        }
        self.find(prover, name, moment).map_err(|error| prover.describe(&error))
    }

    fn all(&self) -> Vec<String> {
        let values =
            self.spec.parameters.iter().chain(&self.spec.ghosts).chain(&self.spec.result).map(|value| &value.name);
        let names = values.chain(self.spec.regions.iter().map(|region| &region.name)).cloned();
        let names = names.chain(self.spec.resources.iter().filter_map(|resource| resource.name.clone()));
        let names =
            names.chain(self.spec.locals.iter().map(|local| local.name.to_string()).filter(|name| !name.contains('#')));
        let names = names.chain(self.spec.c.available.iter().cloned());
        let registers = self.program.machine.names.iter().filter(|name| !name.contains('#'));
        names.chain(registers.cloned()).chain(["steps".into()]).collect()
    }
}
