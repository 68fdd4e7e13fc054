//! What the solver, the evaluator and proofs get to know of a datatype, under the names that they look up.
//!
//! | Name | Theorem |
//! |---|---|
//! | `C.tag`, `C.0`, `C.1`, ..., `C.size` | what the tag, each selector and the size give for the constructor `C` |
//! | `T.cases` | `T.tag(t) == 0 && t == C0(selectors of t) \|\| ...` |
//! | `T.sizes` | how the size of `t` relates to those of its parts |

use proofmark_logic::{Builtin, Error, Prover, Shape, Term, Theorem, Type};
use rustc_hash::FxHashSet;

use super::datatype::{Built, pick, size_from};
use super::definition::{define, register};
use super::rules::Rules;
use crate::fault::Result;
use crate::layout::Layout;

/// Stores the equations, and defines tests and setters.
pub(crate) fn describe(prover: &mut Prover, layout: &Layout, built: &Built) -> Result<()> {
    store_equations(prover, layout, built);
    layout.store(prover);
    Facts::new(prover, layout, built)?.define_helpers(prover)
}

/// Also proves the lemmas, by the datatype's principle of induction.
pub(crate) fn publish(prover: &mut Prover, layout: &Layout, built: &Built, induction: Theorem) -> Result<()> {
    describe(prover, layout, built)?;
    let facts = Facts::new(prover, layout, built)?;
    let cases = facts.cases(prover, induction)?;
    prover.store(&format!("{}.cases", layout.name), cases);
    if layout.is_recursive {
        let sizes = facts.sizes(prover, induction, cases)?;
        prover.store(&format!("{}.sizes", layout.name), sizes);
    }
    Ok(())
}

/// Records the functions that measure the types, such as `list<tree>`, inside which a datatype recurs.
pub(crate) fn note_inner_sizes(prover: &mut Prover, layout: &Layout, sizes: impl Iterator<Item = String>) {
    prover.set_note(&format!("inner sizes:{}", layout.name), &sizes.collect::<Vec<_>>().join(" "));
}

/// The function that counts the nodes of a value of this type with those of its elements, if a datatype recurs in it.
pub(crate) fn inner_size(prover: &mut Prover, ty: Type) -> Result<Option<String>> {
    let (mut pending, mut seen) = (prover.shape(ty).parts(), FxHashSet::default());
    while let Some(part) = pending.pop() {
        let Shape::Named(name, parts) = prover.shape(part).clone() else { continue };
        let sizes = prover.note(&format!("inner sizes:{}", prover.text(name))).unwrap_or_default().to_owned();
        for size in sizes.split_whitespace() {
            let general = prover.named_constant(size).and_then(|size| prover.signature(size))?.0;
            if prover.match_type(general, ty, &mut Default::default()).is_ok() {
                return Ok(Some(size.to_owned()));
            }
        }
        pending.extend(parts.into_iter().filter(|&inner| seen.insert(inner)));
    }
    Ok(None)
}

/// What is known of the sizes of the values in a term, for a proof that a measure falls.
pub(crate) fn size_facts(prover: &mut Prover, term: Term) -> Result<Vec<Theorem>> {
    let mut facts = Vec::new();
    for part in prover.subterms(term, |_, _| true)? {
        let ty = prover.type_of(part);
        let Shape::Named(name, _) = *prover.shape(ty) else { continue };
        let own = format!("{}.size", prover.text(name));
        let key = inner_size(prover, ty)?.unwrap_or(own) + "s";
        if !prover.is_loose(part) && prover.has_theorem(&key) {
            let general = prover.theorem(&key)?;
            let statement = prover.conclusion(general);
            let variable = prover.free_variables(statement)?[0];
            facts.extend(prover.instance(general, variable, part)?);
        }
    }
    Ok(facts)
}

fn store_equations(prover: &mut Prover, layout: &Layout, built: &Built) {
    let mut readers: Vec<(String, Vec<String>)> = vec![(layout.tag(), Vec::new())];
    readers.extend(layout.fields.iter().map(|field| (field.selector.clone(), Vec::new())));
    readers.extend(layout.is_recursive.then(|| (layout.size(), Vec::new())));
    for (index, (variant, equations)) in layout.variants.iter().zip(&built.equations).enumerate() {
        let fields = variant.fields.iter().enumerate().map(|(position, field)| (1 + field, position.to_string()));
        let suffixes = [(0, "tag".to_owned())].into_iter().chain(fields).chain([(readers.len() - 1, "size".into())]);
        for ((reader, suffix), &equation) in suffixes.zip(equations) {
            let key = format!("{}.{suffix}", variant.constructor);
            prover.store(&key, equation);
            readers[reader].1.push(key);
        }
        let selectors: Vec<&str> = variant.fields.iter().map(|&field| &layout.fields[field].selector[..]).collect();
        let note = format!("constructor {} {index} {}", layout.name, selectors.join(" "));
        prover.set_note(&variant.constructor, note.trim_end());
    }
    for (reader, keys) in &readers {
        prover.set_note(reader, &format!("selector {}", layout.name));
        prover.set_note(&format!("equations:{reader}"), &keys.join(" "));
    }
    let constructors: Vec<&str> = layout.variants.iter().map(|variant| &variant.constructor[..]).collect();
    prover.set_note(&layout.tag(), &format!("tag {}", constructors.join(" ")));
}

struct Facts<'a> {
    layout: &'a Layout,
    built: &'a Built,
    /// A variable of the type, and each of its fields.
    value: Term,
    selected: Vec<Term>,
    /// For each constructor, that the variable has its tag.
    tests: Vec<Term>,
}

impl<'a> Facts<'a> {
    fn new(prover: &mut Prover, layout: &'a Layout, built: &'a Built) -> Result<Self> {
        let value = prover.var("it#", built.ty)?;
        let selected = layout.fields.iter().map(|field| Ok(prover.named_call(&field.selector, &[value])?));
        let (selected, tag) = (selected.collect::<Result<_>>()?, prover.named_call(&layout.tag(), &[value])?);
        let tests = (0..layout.variants.len()).map(|index| {
            let index = prover.integer(index)?;
            Ok(prover.equals(tag, index)?)
        });
        Ok(Facts { layout, built, value, selected, tests: tests.collect::<Result<_>>()? })
    }

    /// A constructor, with `values` for all the fields.
    fn construct(&self, prover: &mut Prover, variant: usize, values: &[Term]) -> Result<Term> {
        let variant = &self.layout.variants[variant];
        let constructor = prover.named_constant(&variant.constructor)?;
        Ok(prover.call(constructor, &pick(values, &variant.fields))?)
    }

    fn children(&self, prover: &Prover, variant: usize, values: &[Term]) -> Vec<Term> {
        let mut fields = pick(values, &self.layout.variants[variant].fields);
        fields.retain(|&field| prover.type_of(field) == self.built.ty);
        fields
    }

    fn define_helpers(&self, prover: &mut Prover) -> Result<()> {
        for (variant, &body) in self.layout.variants.iter().zip(&self.tests) {
            if let Some(test) = &variant.test {
                let equation = define(prover, test, &[self.value], body)?;
                register(prover, test, equation, &[]);
            }
        }
        for (index, field) in self.layout.fields.iter().enumerate() {
            if let Some(setter) = &field.setter {
                let mut values = self.selected.clone();
                values[index] = self.built.fields[index];
                let body = self.construct(prover, 0, &values)?;
                let equation = define(prover, setter, &[self.value, values[index]], body)?;
                register(prover, setter, equation, &[]);
            }
        }
        Ok(())
    }

    /// Derives `claim`, which speaks of the variable. `case` proves it of a constructor, given it of the parts.
    fn by_induction(
        &self,
        prover: &mut Prover,
        (induction, claim): (Theorem, Term),
        mut case: impl FnMut(&mut Prover, usize, &[Theorem]) -> Result<Theorem>,
    ) -> Result<Theorem> {
        let (property, mut cases) = (prover.lambda(self.value, claim)?, Vec::new());
        for (index, variant) in self.layout.variants.iter().enumerate() {
            let (mut premises, mut known) = (Vec::new(), Vec::new());
            for child in self.children(prover, index, &self.built.fields) {
                let premise = prover.call(property, &[child])?;
                let assumed = prover.assume(premise)?;
                known.push(prover.reduce_conclusion(assumed)?);
                premises.push(premise);
            }
            let (holds, value) = (case(prover, index, &known)?, self.construct(prover, index, &self.built.fields)?);
            let holds = prover.expansion(property, &[value], holds)?;
            let holds = prover.discharge_all(&premises, holds)?;
            cases.push(prover.generalize_all(&pick(&self.built.fields, &variant.fields), holds)?);
        }
        let (principle, cases) = (prover.specialize(induction, property)?, prover.conjoin_all(&cases)?);
        let all = prover.modus_ponens(principle, cases)?;
        let holds = prover.specialize(all, self.value)?;
        Ok(prover.reduce_conclusion(holds)?)
    }

    fn cases(&self, prover: &mut Prover, induction: Theorem) -> Result<Theorem> {
        let mut parts = Vec::new();
        for (index, &test) in self.tests.iter().enumerate() {
            let rebuilt = self.construct(prover, index, &self.selected)?;
            let same = prover.equals(self.value, rebuilt)?;
            parts.push(prover.build(Builtin::And, &[test, same])?);
        }
        let claim = prover.join(Builtin::Or, &parts)?;
        let injections = prover.injections(claim, parts.len())?;
        self.by_induction(prover, (induction, claim), |prover, index, _| {
            let (variant, equations) = (&self.layout.variants[index], &self.built.equations[index]);
            let constructor = prover.named_constant(&variant.constructor)?;
            let rebuilt = prover.congruence(constructor, &equations[1..=variant.fields.len()])?;
            let same = prover.symmetry(rebuilt)?;
            let part = prover.conjoin(equations[0], same)?;
            Ok(prover.apply(injections[index], &[part], &[])?)
        })
    }

    fn sizes(&self, prover: &mut Prover, induction: Theorem, cases: Theorem) -> Result<Theorem> {
        let size = prover.named_constant(&self.layout.size())?;
        let (zero, own) = (prover.integer(0)?, prover.call(size, &[self.value])?);
        let claim = prover.build(Builtin::AtMost, &[zero, own])?;
        let sum_of = |variant: usize| *self.built.equations[variant].last().expect("the size comes last");
        let natural = self.by_induction(prover, (induction, claim), |prover, index, known| {
            let (start, sum) = (prover.integer(u8::from(!known.is_empty()))?, sum_of(index));
            let start = prover.build(Builtin::AtMost, &[zero, start])?;
            let total = known.iter().try_fold(prover.by_computing(start)?, |a, &b| prover.nonnegative_sum(a, b))?;
            let same = prover.symmetry(sum)?;
            Ok(prover.nonnegative_as(total, same)?)
        })?;
        let mut parts = vec![natural];
        for &part in &self.selected {
            if prover.type_of(part) == self.built.ty {
                parts.push(prover.instantiate(natural, &[(self.value, part)])?);
            }
        }
        for (index, &test) in self.tests.iter().enumerate() {
            let sizes = self.children(prover, index, &self.selected).into_iter();
            let sizes = sizes.map(|child| Ok(prover.call(size, &[child])?)).collect::<Result<Vec<_>>>()?;
            let sum = size_from(prover, &sizes)?;
            let same = prover.equals(own, sum)?;
            let goal = prover.build(Builtin::Implies, &[test, same])?;
            let known = prover.instantiate(sum_of(index), &super::rules::paired(&self.built.fields, &self.selected))?;
            let proof = proofmark_solver::prove(prover, &[cases, known], goal, &proofmark_solver::Options::default());
            parts.push(proof.map_err(|failure| Error::Other(failure.describe(prover)))?);
        }
        Ok(prover.conjoin_all(&parts)?)
    }
}
