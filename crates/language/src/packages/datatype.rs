//! Builds a datatype from the kernel's subset types.
//!
//! A value is coded as a tuple: its constructor's position, then its fields. Where a field has the type itself, the
//! code is a sequence that weaves that tuple with the codes of those fields, and the tuple also holds the value's size.
//! The type is the least set of codes that the constructors do not leave.
//!
//! One statement specifies the constructors, the tag and the selectors: their equations, and induction. It says
//! nothing of the coding. Distinctness follows through the tag, so all proofs are linear in the declaration.

use proofmark_logic::{Builtin, Prover, Term, Theorem, Type};

use super::rules::{Rules, paired};
use super::tuple::{PAIRS, WEAVES};
use crate::fault::Result;
use crate::layout::Layout;

/// A datatype that has been defined.
pub(crate) struct Built {
    pub ty: Type,
    /// A variable for each field.
    pub fields: Vec<Term>,
    /// For each constructor at those variables: the equation of the tag, then of each selector, then of the size.
    pub equations: Vec<Vec<Theorem>>,
}

/// Defines the type. `types` has the type of each field, or `None` for the datatype itself. The theorem is
/// `forall p :: (forall fields :: p(parts) ==> p(C(fields))) && ... ==> forall value :: p(value)`.
pub(crate) fn build(prover: &mut Prover, layout: &Layout, types: &[Option<Type>]) -> Result<(Built, Theorem)> {
    let coding = Coding::new(prover, layout, types)?;
    let codes = Codes::new(prover, &coding)?;
    let subtype = Subtype::new(prover, &coding, &codes)?;
    let specification = subtype.specify(prover)?;
    let mut parts = prover.split(specification, layout.variants.len() + 1)?;
    let induction = parts.pop().expect("induction comes last");
    let mut equations = Vec::new();
    for (variant, part) in layout.variants.iter().zip(parts) {
        let part = prover.specialize_all(part, &pick(&subtype.fields, &variant.fields))?;
        equations.push(prover.split(part, 1 + variant.fields.len() + usize::from(layout.is_recursive))?);
    }
    Ok((Built { ty: subtype.ty, fields: subtype.fields, equations }, induction))
}

pub(crate) fn pick(terms: &[Term], positions: &[usize]) -> Vec<Term> {
    positions.iter().map(|&position| terms[position]).collect()
}

/// Where a part of a value lies in its code.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Tuple(usize),
    Weave(usize),
}

const TAG: Place = Place::Tuple(0);
const SIZE: Place = Place::Tuple(1);

struct Coding<'a> {
    layout: &'a Layout,
    /// For each field.
    places: Vec<Place>,
    tuple: Vec<Type>,
    /// How many sequences are woven together. The first holds the tuple.
    strands: usize,
    carrier: Type,
    /// A variable for each field, which stands for a code where the field has the type itself.
    fields: Vec<Term>,
}

/// The parts of one code, where they matter.
struct Parts {
    tuple: Vec<Option<Term>>,
    strands: Vec<Option<Term>>,
}

impl<'a> Coding<'a> {
    /// Fields of one type share a place unless a constructor has both.
    fn new(prover: &mut Prover, layout: &'a Layout, types: &[Option<Type>]) -> Result<Self> {
        let int = prover.int_type();
        let reserved = 1 + usize::from(layout.is_recursive);
        let (mut tuple, mut strands, mut places) = (vec![int; reserved], 1, Vec::<Place>::new());
        for (field, ty) in types.iter().enumerate() {
            let owners = layout.variants.iter().filter(|variant| variant.fields.contains(&field));
            let taken: Vec<Place> = owners.flat_map(|v| &v.fields).filter_map(|&f| places.get(f).copied()).collect();
            places.push(if let Some(ty) = *ty {
                let is_free = |&index: &usize| tuple[index] == ty && !taken.contains(&Place::Tuple(index));
                let index = (reserved..tuple.len()).find(is_free).unwrap_or(tuple.len());
                tuple.extend((index == tuple.len()).then_some(ty));
                Place::Tuple(index)
            } else {
                let index = (1..strands).find(|&index| !taken.contains(&Place::Weave(index))).unwrap_or(strands);
                strands = strands.max(index + 1);
                Place::Weave(index)
            });
        }
        let label = PAIRS.ty(prover, &tuple)?;
        let carrier = if layout.is_recursive { prover.function_type(&[int], label)? } else { label };
        let fields =
            layout.fields.iter().zip(types).map(|(field, ty)| Ok(prover.var(&field.name, ty.unwrap_or(carrier))?));
        Ok(Coding { layout, places, tuple, strands, carrier, fields: fields.collect::<Result<_>>()? })
    }

    /// The fields of a constructor that have the type itself.
    fn children(&self, variant: usize) -> Vec<usize> {
        let fields = self.layout.variants[variant].fields.iter().copied();
        fields.filter(|&field| matches!(self.places[field], Place::Weave(_))).collect()
    }

    fn read(&self, prover: &mut Prover, mut code: Term, place: Place) -> Result<Term> {
        match place {
            Place::Weave(index) => WEAVES.project(prover, code, index, self.strands),
            Place::Tuple(index) => {
                if self.layout.is_recursive {
                    let strand = WEAVES.project(prover, code, 0, self.strands)?;
                    code = prover.named_call("foundations.start", &[strand])?;
                }
                PAIRS.project(prover, code, index, self.tuple.len())
            }
        }
    }

    /// A constructor's code, with `values` for all the fields.
    fn code(&self, prover: &mut Prover, variant: usize, values: &[Term]) -> Result<(Term, Parts)> {
        let mut parts = Parts { tuple: vec![None; self.tuple.len()], strands: vec![None; self.strands] };
        parts.tuple[0] = Some(prover.integer(variant)?);
        for &field in &self.layout.variants[variant].fields {
            match self.places[field] {
                Place::Tuple(index) => parts.tuple[index] = Some(values[field]),
                Place::Weave(index) => parts.strands[index] = Some(values[field]),
            }
        }
        if !self.layout.is_recursive {
            return Ok((PAIRS.pack(prover, &self.tuple, &parts.tuple)?, parts));
        }
        let sizes = self.children(variant).into_iter().map(|child| self.read(prover, values[child], SIZE));
        let sizes = sizes.collect::<Result<Vec<_>>>()?;
        parts.tuple[1] = Some(size_from(prover, &sizes)?);
        let tuple = PAIRS.pack(prover, &self.tuple, &parts.tuple)?;
        parts.strands[0] = Some(prover.named_call("foundations.always", &[tuple])?);
        Ok((WEAVES.pack(prover, &vec![self.carrier; self.strands], &parts.strands)?, parts))
    }

    /// From `c == code`, derives `read(c, place) == part` for each of the places.
    fn decode(&self, prover: &mut Prover, coded: Theorem, parts: &Parts, places: &[Place]) -> Result<Vec<Theorem>> {
        let strands = WEAVES.unpack(prover, coded, &parts.strands)?;
        let packed = strands[0].map_or(Ok(coded), |strand| prover.forward("start_of_always", strand))?;
        let tuple = PAIRS.unpack(prover, packed, &parts.tuple)?;
        let equation = |place: &Place| match *place {
            Place::Tuple(index) => tuple[index],
            Place::Weave(index) => strands[index],
        };
        Ok(places.iter().filter_map(equation).collect())
    }
}

/// The size of a value whose parts of the same type have these sizes.
pub(super) fn size_from(prover: &mut Prover, sizes: &[Term]) -> Result<Term> {
    let start = prover.integer(u8::from(!sizes.is_empty()))?;
    sizes.iter().try_fold(start, |sum, &size| Ok(prover.build(Builtin::Add, &[sum, size])?))
}

/// `forall fields :: predicate(child) ==> ... ==> predicate(value)`.
fn closure(prover: &mut Prover, predicate: Term, fields: &[Term], children: &[Term], value: Term) -> Result<Term> {
    let premises = children.iter().map(|&child| Ok(prover.call(predicate, &[child])?)).collect::<Result<Vec<_>>>()?;
    let conclusion = prover.call(predicate, &[value])?;
    let body = prover.nest(Builtin::Implies, &premises, conclusion)?;
    Ok(prover.forall(fields, body)?)
}

/// The set of the codes that constructors make.
struct Codes {
    /// `|code| forall set :: closed(set) ==> set(code)`.
    valid: Term,
    /// For each constructor, `valid(child) ==> ... ==> valid(code)`.
    introductions: Vec<Theorem>,
}

impl Codes {
    fn new(prover: &mut Prover, coding: &Coding) -> Result<Codes> {
        let code = prover.scratch("code", coding.carrier)?;
        let set = prover.type_over(&[code], prover.bool_type()).and_then(|ty| prover.scratch("set", ty))?;
        let (mut closures, mut rows) = (Vec::new(), Vec::new());
        for (index, variant) in coding.layout.variants.iter().enumerate() {
            let (fields, children) =
                (pick(&coding.fields, &variant.fields), pick(&coding.fields, &coding.children(index)));
            let (code, _) = coding.code(prover, index, &coding.fields)?;
            closures.push(closure(prover, set, &fields, &children, code)?);
            rows.push((fields, children, code));
        }
        let (closed, member) = (prover.join(Builtin::And, &closures)?, prover.call(set, &[code])?);
        let body = prover.build(Builtin::Implies, &[closed, member])?;
        let body = prover.forall(&[set], body)?;
        let (valid, assumed) = (prover.lambda(code, body)?, prover.assume(closed)?);

        let mut introductions = Vec::new();
        for ((fields, children, code), rule) in rows.into_iter().zip(prover.split(assumed, closures.len())?) {
            let (mut member, mut premises) = (prover.specialize_all(rule, &fields)?, Vec::new());
            for child in children {
                let premise = prover.call(valid, &[child])?;
                let known = prover.assume(premise)?;
                let in_set = Self::inside(prover, known, set, assumed)?;
                member = prover.modus_ponens(member, in_set)?;
                premises.push(premise);
            }
            let member = prover.discharge(closed, member)?;
            let member = prover.generalize(set, member)?;
            let member = prover.expansion(valid, &[code], member)?;
            introductions.push(prover.discharge_all(&premises, member)?);
        }
        Ok(Codes { valid, introductions })
    }

    /// From `valid(code)` and `closed(set)`, derives `set(code)`.
    fn inside(prover: &mut Prover, valid: Theorem, set: Term, closed: Theorem) -> Result<Theorem> {
        let least = prover.reduce_conclusion(valid)?;
        let least = prover.specialize(least, set)?;
        Ok(prover.modus_ponens(least, closed)?)
    }
}

/// The new type, while its constructors and selectors are still variables that hypotheses define.
struct Subtype<'a> {
    coding: &'a Coding<'a>,
    codes: &'a Codes,
    ty: Type,
    into: Term,
    out: Term,
    /// A variable of the type, and `into(out(value)) == value`.
    value: Term,
    onto: Theorem,
    /// `valid(r) ==> out(into(r)) == r`.
    returns: Theorem,
    /// `valid(out(value))`.
    coded: Theorem,
    fields: Vec<Term>,
    /// The codes of the fields: `out(field)` for those of the type itself.
    field_codes: Vec<Term>,
}

/// A constant to be: its name, a variable for it, and its definition.
struct Pending {
    name: String,
    variable: Term,
    definition: Term,
    /// `variable == definition`, assumed.
    equation: Theorem,
}

impl<'a> Subtype<'a> {
    fn new(prover: &mut Prover, coding: &'a Coding, codes: &'a Codes) -> Result<Self> {
        let name = &coding.layout.name;
        let base = (0..codes.introductions.len()).find(|&variant| coding.children(variant).is_empty());
        let inhabited = codes.introductions[base.expect("the loader refuses a type without values")];
        let (into, out) = (format!("{name}#into"), format!("{name}#out"));
        let bijection = prover.define_type([name, &into, &out], inhabited)?;
        let (into, out) = (prover.named_constant(&into)?, prover.named_constant(&out)?);
        let (ty, onto, exactly) =
            (prover.signature(out)?.0, prover.left_conjunct(bijection)?, prover.right_conjunct(bijection)?);
        let (value, code) = (prover.equation(onto)?.1, prover.var("r", coding.carrier)?);
        let returns = prover.by_tautology("(==> (== p q) (==> p q))", &[exactly], &[])?;
        let value_code = prover.call(out, &[value])?;
        let (exactly, same) =
            (prover.instantiate(exactly, &[(code, value_code)])?, prover.congruence_argument(out, onto)?);
        let coded = prover.transport_back(exactly, same)?;
        let (mut fields, mut field_codes) = (coding.fields.clone(), coding.fields.clone());
        for (index, field) in coding.layout.fields.iter().enumerate() {
            if matches!(coding.places[index], Place::Weave(_)) {
                fields[index] = prover.var(&field.name, ty)?;
                field_codes[index] = prover.call(out, &[fields[index]])?;
            }
        }
        Ok(Subtype { coding, codes, ty, into, out, value, onto, returns, coded, fields, field_codes })
    }

    fn pending(prover: &mut Prover, name: &str, parameters: &[Term], body: Term) -> Result<Pending> {
        let definition = prover.lambdas(parameters, body)?;
        // Printing drops the `#`, which sets the variable apart from any field.
        let variable = prover.var(&format!("{name}#"), prover.type_of(definition))?;
        let equation = prover.equals(variable, definition)?;
        Ok(Pending { name: name.to_owned(), variable, definition, equation: prover.assume(equation)? })
    }

    /// The function that reads one place of a value's code.
    fn reader(&self, prover: &mut Prover, name: &str, place: Place) -> Result<Pending> {
        let code = prover.call(self.out, &[self.value])?;
        let part = self.coding.read(prover, code, place)?;
        let part = if matches!(place, Place::Weave(_)) { prover.call(self.into, &[part])? } else { part };
        Self::pending(prover, name, &[self.value], part)
    }

    /// Introduces the constants, and returns what is known of them.
    fn specify(&self, prover: &mut Prover) -> Result<Theorem> {
        let layout = self.coding.layout;
        let mut readers = vec![self.reader(prover, &layout.tag(), TAG)?];
        for (field, &place) in layout.fields.iter().zip(&self.coding.places) {
            readers.push(self.reader(prover, &field.selector, place)?);
        }
        if layout.is_recursive {
            readers.push(self.reader(prover, &layout.size(), SIZE)?);
        }
        let readings = readers.iter().map(|reader| prover.applied_to(reader.equation, &[self.value]));
        let readings = readings.collect::<Result<Vec<_>>>()?;
        let (mut constants, mut definitions, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for (index, variant) in layout.variants.iter().enumerate() {
            let (fields, (code, _)) =
                (pick(&self.fields, &variant.fields), self.coding.code(prover, index, &self.field_codes)?);
            let body = prover.call(self.into, &[code])?;
            let constructor = Self::pending(prover, &variant.constructor, &fields, body)?;
            let definition = prover.applied_to(constructor.equation, &fields)?;
            let equations = self.equations(prover, index, definition, &readings)?;
            parts.push(prover.generalize_all(&fields, equations)?);
            definitions.push(definition);
            constants.push(constructor);
        }
        parts.push(self.induction(prover, &definitions)?);
        constants.extend(readers);
        let mut existence = prover.conjoin_all(&parts)?;
        for constant in constants.iter().rev() {
            existence = prover.exists_over(constant.variable, existence)?;
        }
        let pairs: Vec<_> = constants.iter().map(|constant| (constant.variable, constant.definition)).collect();
        let existence = prover.eliminate(&pairs, existence)?;
        Ok(prover.specify(&constants.iter().map(|constant| &constant.name[..]).collect::<Vec<_>>(), existence)?)
    }

    /// A theorem about the variable `value`, for another term.
    fn at(&self, prover: &mut Prover, theorem: Theorem, value: Term) -> Result<Theorem> {
        Ok(prover.instantiate(theorem, &[(self.value, value)])?)
    }

    /// What the readers give for one constructor. `definition` is `C(fields) == into(code)`, and `readings` has
    /// `reader(value) == read(out(value))` for the tag, each field, and the size.
    fn equations(
        &self,
        prover: &mut Prover,
        variant: usize,
        definition: Theorem,
        readings: &[Theorem],
    ) -> Result<Theorem> {
        let (coding, fields) = (self.coding, &self.coding.layout.variants[variant].fields);
        let children = pick(&self.fields, &coding.children(variant));
        let valid = children.iter().map(|&child| self.at(prover, self.coded, child)).collect::<Result<Vec<_>>>()?;
        let introduction = self.codes.introductions[variant];
        let valid = if valid.is_empty() { introduction } else { prover.apply(introduction, &valid, &[])? };
        let links = [prover.congruence_argument(self.out, definition)?, prover.apply(self.returns, &[valid], &[])?];
        let (coded, (_, parts)) = (prover.chain(&links)?, coding.code(prover, variant, &self.field_codes)?);

        let mut wanted = vec![(0, TAG)];
        wanted.extend(fields.iter().map(|&field| (1 + field, coding.places[field])));
        wanted.extend(coding.layout.is_recursive.then_some((readings.len() - 1, SIZE)));
        let places: Vec<Place> = wanted.iter().map(|&(_, place)| place).collect();
        let (value, mut equations) = (prover.equation(definition)?.0, Vec::new());
        for ((reader, place), decoded) in wanted.into_iter().zip(coding.decode(prover, coded, &parts, &places)?) {
            let mut links = vec![self.at(prover, readings[reader], value)?, decoded];
            if matches!(place, Place::Weave(_)) {
                links[1] = prover.congruence_argument(self.into, decoded)?;
                links.push(self.at(prover, self.onto, self.fields[reader - 1])?);
            } else if place == SIZE && coding.layout.is_recursive {
                let sizes = children.iter().map(|&child| self.at(prover, readings[reader], child));
                let sizes = sizes.collect::<Result<Vec<_>>>()?;
                let holes = (0..sizes.len()).map(|index| prover.scratch(&format!("size{index}"), prover.int_type()));
                let holes = holes.collect::<Result<Vec<_>>>()?;
                let sum = size_from(prover, &holes)?;
                let sums = prover.substitution(sum, &holes, &sizes)?;
                links.push(prover.symmetry(sums)?);
            }
            equations.push(prover.chain(&links)?);
        }
        Ok(prover.conjoin_all(&equations)?)
    }

    /// The valid codes whose values have the property are closed under the constructors, so they are all of them.
    fn induction(&self, prover: &mut Prover, definitions: &[Theorem]) -> Result<Theorem> {
        let coding = self.coding;
        let property = prover.type_over(&[self.value], prover.bool_type())?;
        let (property, code) = (prover.var("property#", property)?, prover.scratch("code", coding.carrier)?);
        let decoded = prover.call(self.into, &[code])?;
        let mut member = prover.call(property, &[decoded])?;
        if coding.layout.is_recursive {
            let valid = prover.call(self.codes.valid, &[code])?;
            member = prover.build(Builtin::And, &[valid, member])?;
        }
        let (set, mut cases) = (prover.lambda(code, member)?, Vec::new());
        for (index, variant) in coding.layout.variants.iter().enumerate() {
            let (fields, children) = (pick(&self.fields, &variant.fields), pick(&self.fields, &coding.children(index)));
            cases.push(closure(prover, property, &fields, &children, prover.equation(definitions[index])?.0)?);
        }
        let all = prover.join(Builtin::And, &cases)?;
        let (assumed, mut closures) = (prover.assume(all)?, Vec::new());
        for (index, case) in prover.split(assumed, cases.len())?.into_iter().enumerate() {
            closures.push(self.closed(prover, index, [set, property], case, definitions[index])?);
        }
        let closed = prover.conjoin_all(&closures)?;
        let member = Codes::inside(prover, self.coded, set, closed)?;
        let member = prover.reduce_conclusion(member)?;
        let holds = if coding.layout.is_recursive { prover.right_conjunct(member)? } else { member };
        let same = prover.congruence_argument(property, self.onto)?;
        let holds = prover.transport(same, holds)?;
        let holds = prover.generalize(self.value, holds)?;
        let principle = prover.discharge(all, holds)?;
        Ok(prover.generalize(property, principle)?)
    }

    /// From one case of an induction, derives that `set` is closed under that constructor's code.
    fn closed(
        &self,
        prover: &mut Prover,
        variant: usize,
        [set, property]: [Term; 2],
        case: Theorem,
        definition: Theorem,
    ) -> Result<Theorem> {
        let (coding, fields) = (self.coding, &self.coding.layout.variants[variant].fields);
        let children = coding.children(variant);
        let (mut values, mut premises, mut valid, mut holds, mut returns) =
            (self.fields.clone(), vec![], vec![], vec![], vec![]);
        for &child in &children {
            values[child] = prover.call(self.into, &[coding.fields[child]])?;
            let premise = prover.call(set, &[coding.fields[child]])?;
            let known = prover.assume(premise)?;
            let known = prover.reduce_conclusion(known)?;
            let is_valid = prover.left_conjunct(known)?;
            returns.push(prover.apply(self.returns, &[is_valid], &[])?);
            holds.push(prover.right_conjunct(known)?);
            valid.push(is_valid);
            premises.push(premise);
        }
        let (code, _) = coding.code(prover, variant, &coding.fields)?;
        let (case, decoded) = (prover.specialize_all(case, &pick(&values, fields))?, prover.call(self.into, &[code])?);
        let links = [
            prover.instantiate(definition, &paired(&pick(&self.fields, &children), &pick(&values, &children)))?,
            prover.substitution(decoded, &pick(&coding.fields, &children), &returns)?,
        ];
        let (same, holds) = (prover.chain(&links)?, prover.detach(case, &holds)?);
        let same = prover.congruence_argument(property, same)?;
        let mut member = prover.transport(same, holds)?;
        if coding.layout.is_recursive {
            let valid = prover.detach(self.codes.introductions[variant], &valid)?;
            member = prover.conjoin(valid, member)?;
        }
        let member = prover.expansion(set, &[code], member)?;
        let member = prover.discharge_all(&premises, member)?;
        Ok(prover.generalize_all(&pick(&coding.fields, fields), member)?)
    }
}
