//! The steps of a certificate. Each is one or a few calls of the kernel, so none can prove what the kernel would not.

use proofmark_kernel::{Equations, Error, Kernel, Name, Node, Result, Shape, Term, Theorem, Type};

/// What a step yields, and later steps use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Name(Name),
    Type(Type),
    Term(Term),
    Theorem(Theorem),
    Equations(Equations),
}

macro_rules! rules {
    ($($rule:ident $operands:expr,)*) => {
        /// A kind of step. Its position here is its code in a certificate; `docs/certificate.md` lists the operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Rule { $($rule,)* }

        /// Each rule by its code, with the number of its operands if that is fixed.
        pub const RULES: &[(Rule, Option<usize>)] = &[$((Rule::$rule, $operands),)*];
    };
}

rules! {
    Text None, Integer None, TypeVariable Some(1), FunctionType Some(2), NamedType None,
    Variable Some(2), Bound Some(2), Constant Some(2), Call Some(2), Lambda Some(3),
    Conclusion Some(1), Function Some(1), Argument Some(1),
    Axiom Some(1), Reflexivity Some(1), Transitivity Some(2), Combination Some(2), Abstraction Some(2), Beta Some(1),
    Assume Some(1), Transport Some(2), Equivalence Some(2), ModusPonens Some(2), Discharge Some(2),
    Instantiate None, InstantiateTypes None, Specify None, DefineType Some(4),
    Equations None, Evaluate Some(2), Ring Some(2), Resolve None,
    Symmetry Some(1), Apply None, Claim Some(2),
}

/// Picks one kind of item out of a list, or gives up if another kind is there.
macro_rules! all {
    ($kind:ident, $items:expr) => {{
        let picked = $items.iter().map(|item| if let Item::$kind(one) = *item { Some(one) } else { None });
        let Some(picked) = picked.collect::<Option<Vec<_>>>() else { return Ok(None) };
        picked
    }};
}

/// Performs a step. `None` means that the operands are not of the kinds that the rule takes.
/// `Text`, `Integer` and `Claim` are the reader's to perform.
pub fn perform(kernel: &mut Kernel, rule: Rule, operands: &[Item]) -> Result<Option<Item>> {
    use Item::{Name as N, Term as X, Theorem as H, Type as T};
    Ok(Some(match (rule, operands) {
        (Rule::TypeVariable, &[N(name)]) => T(kernel.make_type(Shape::Variable(name))?),
        (Rule::FunctionType, &[T(from), T(to)]) => T(kernel.make_type(Shape::Function(from, to))?),
        (Rule::NamedType, [N(name), parts @ ..]) => T(kernel.make_type(Shape::Named(*name, all!(Type, parts).into()))?),
        (Rule::Variable, &[N(name), T(ty)]) => X(kernel.variable(name, ty)?),
        (Rule::Bound, &[X(number), T(ty)]) => match kernel.as_integer(number).map(u32::try_from) {
            Some(Ok(index)) => X(kernel.bound(index, ty)?),
            _ => return Err(Error::Form("the number of a bound variable", number)),
        },
        (Rule::Constant, &[N(name), T(ty)]) => X(kernel.constant(name, ty)?),
        (Rule::Call, &[X(function), X(argument)]) => X(kernel.call(function, &[argument])?),
        (Rule::Lambda, &[N(hint), T(ty), X(body)]) => X(kernel.bind(hint, ty, body)?),
        (Rule::Conclusion, &[H(theorem)]) => X(kernel.conclusion(theorem)),
        (Rule::Function | Rule::Argument, &[X(term)]) => match kernel.node(term) {
            Node::Apply(function, argument) => X(if rule == Rule::Function { function } else { argument }),
            _ => return Err(Error::Form("an application", term)),
        },
        (Rule::Axiom, &[N(name)]) => H(kernel.axiom(name)?),
        (Rule::Reflexivity, &[X(term)]) => H(kernel.reflexivity(term)?),
        (Rule::Transitivity, &[H(left), H(right)]) => H(kernel.transitivity(left, right)?),
        (Rule::Combination, &[H(functions), H(arguments)]) => H(kernel.combination(functions, arguments)?),
        (Rule::Abstraction, &[X(variable), H(bodies)]) => H(kernel.abstraction(variable, bodies)?),
        (Rule::Beta, &[X(redex)]) => H(kernel.beta(redex)?),
        (Rule::Assume, &[X(term)]) => H(kernel.assume(term)?),
        (Rule::Transport, &[H(equation), H(premise)]) => H(kernel.transport(equation, premise)?),
        (Rule::Equivalence, &[H(left), H(right)]) => H(kernel.equivalence(left, right)?),
        (Rule::ModusPonens, &[H(implication), H(premise)]) => H(kernel.modus_ponens(implication, premise)?),
        (Rule::Discharge, &[X(term), H(theorem)]) => H(kernel.discharge(term, theorem)?),
        (Rule::Instantiate, [H(theorem), rest @ ..]) => H(kernel.instantiate(*theorem, &pairs(&all!(Term, rest)))?),
        (Rule::InstantiateTypes, [H(theorem), rest @ ..]) => {
            H(kernel.instantiate_types(*theorem, &pairs(&all!(Type, rest)))?)
        }
        (Rule::Specify, [H(existence), names @ ..]) => H(kernel.specify(&all!(Name, names), *existence)?),
        (Rule::DefineType, &[H(witness), N(name), N(into), N(out)]) => {
            H(kernel.define_type([name, into, out], witness)?)
        }
        (Rule::Equations, theorems) => Item::Equations(kernel.equations(&all!(Theorem, theorems))?),
        (Rule::Evaluate, &[Item::Equations(equations), X(term)]) => H(kernel.evaluate(equations, term)?),
        (Rule::Ring, &[X(left), X(right)]) => H(kernel.ring(left, right)?),
        (Rule::Resolve, [X(goal), chain @ ..]) => H(kernel.resolve(*goal, &all!(Theorem, chain))?),
        (Rule::Symmetry, &[H(equation)]) => H(symmetry(kernel, equation)?),
        (Rule::Apply, [H(lemma), rest @ ..]) => {
            let (premises, values) = rest.split_at(rest.iter().take_while(|item| matches!(item, H(_))).count());
            H(kernel.apply(*lemma, &all!(Theorem, premises), pairs(&all!(Term, values)))?)
        }
        _ => return Ok(None),
    }))
}

fn pairs<T: Copy>(items: &[T]) -> Vec<(T, T)> {
    items.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
}

/// From `a == b`, derives `b == a`.
fn symmetry(kernel: &mut Kernel, equation: Theorem) -> Result<Theorem> {
    let (a, _) = kernel.equation(equation)?;
    let (equals, _) = kernel.spine(kernel.conclusion(equation));
    let (equals, same) = (kernel.reflexivity(equals)?, kernel.reflexivity(a)?);
    let functions = kernel.combination(equals, equation)?;
    let statements = kernel.combination(functions, same)?;
    kernel.transport(statements, same)
}
