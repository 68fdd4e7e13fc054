//! What expressions mean: their grouping, and their values against an independent calculation.

use proofmark_language::syntax::parse_expression;
use proofmark_language::{FileId, NoNames};
use proofmark_logic::{Evaluator, Prover, with_deep_stack};

use crate::{Random, load};

/// Requires the two texts of each pair to have one value, when the definitions are evaluated.
fn expect_values(module: &str, pairs: &[(String, String)]) {
    let loader = load(module);
    with_deep_stack(|| {
        let (mut prover, mut evaluator) = (Prover::new(loader.pieces.clone()), Evaluator::default());
        for (left, right) in pairs {
            let [found, expected] = [left, right].map(|text| {
                let expr = parse_expression(text, FileId(0), 0).unwrap();
                let term = loader.modules[0].scope.elaborate(&mut prover, &expr, None, &mut NoNames).unwrap();
                evaluator.value(&mut prover, term).unwrap()
            });
            assert!(found == expected, "{left} is {}, not {right}", prover.show(found));
        }
    });
}

fn owned(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs.iter().map(|&(left, right)| (left.to_owned(), right.to_owned())).collect()
}

#[test]
fn operators_group_as_documented() {
    let pairs = [
        ("false ==> true <==> false", "false"),
        ("false ==> false ==> false", "true"),
        ("true || true ==> false", "false"),
        ("true || true && false", "true"),
        ("1 < 2 < 2", "false"),
        ("3 > 2 >= 2 == 2 != 3", "true"),
        ("1 | 2 == 3", "true"),
        ("1 | 1 ^ 1", "1"),
        ("1 ^ 1 & 0", "1"),
        ("1 & 1 << 1", "0"),
        ("1 << 1 + 1", "4"),
        ("16 >> 1 << 2", "32"),
        ("8 - 2 - 1 + 2 * 3", "11"),
        ("7 / 2 * 2 % 4", "2"),
        ("-7 / 2", "-4"),
        ("-2 ** 2", "-4"),
        ("2 ** 3 ** 2", "512"),
        ("2 ** -1 * 3", "3"),
        ("!true && false", "false"),
        ("1 + if true { 1 } else { 2 } * 5", "6"),
        ("0xff + 1_000 + 0b11 + 0o17 + 'a' + '\\n' + '\\x41'", "1445"),
        ("\"ab\"", "0x6162"),
        ("5 / 0", "0"),
        ("5 % 0", "5"),
        ("5 << -1", "5"),
        ("5 >> -1", "5"),
        ("0 ** 0", "1"),
    ];
    expect_values("", &owned(&pairs));
}

#[test]
fn operators_agree_with_machine_arithmetic() {
    let (mut random, mut pairs) = (Random(1), Vec::new());
    let edges = [0, 1, -1, 2, -2, i128::from(i64::MIN), i128::from(i64::MAX), i128::from(u64::MAX >> 1) + 1];
    let mut operands: Vec<(i128, i128)> = edges.iter().flat_map(|&x| edges.map(|y| (x, y))).collect();
    let mut any = || i128::from(random.next() as i64 >> random.below(64));
    operands.extend((0..200).map(|_| (any(), any())));
    for (x, y) in operands {
        let (count, base, exponent) = (y.rem_euclid(60), x % 10, y.rem_euclid(30));
        let mut rows = vec![(x, "&", y, x & y), (x, "|", y, x | y), (x, "^", y, x ^ y)];
        rows.extend([(x, "<<", count, x << count), (x, ">>", count, x >> count)]);
        rows.push((base, "**", exponent, base.pow(exponent as u32)));
        rows.extend(
            (y != 0).then(|| [(x, "/", y, x.div_euclid(y)), (x, "%", y, x.rem_euclid(y))]).into_iter().flatten(),
        );
        pairs.extend(rows.into_iter().map(|(x, op, y, value)| (format!("({x}) {op} ({y})"), value.to_string())));
    }
    expect_values("", &pairs);
}

#[test]
fn definitions_evaluate() {
    let module = "import lists
        record state { pc: int, x: array }
        def lazy(n: int) -> int decreases n { match n { 0 | 1 => 1, _ => if n < 0 { 0 } else { n * lazy(n - 1) } } }
        def even(n: int) -> bool decreases n { n <= 0 || odd(n - 1) }
        def odd(n: int) -> bool decreases n { n > 0 && even(n - 1) }";
    let pairs = [
        ("reverse(map([1, 2, 3], |x| x * x))", "[9, 4, 1]"),
        ("(state { x: |i| i, pc: 0 } with { pc: 4 }).pc", "4"),
        ("(state { x: |i| i, pc: 0 }).x[1 := 7][1]", "7"),
        ("match Some(2 + 1) { None => 0, Some(v) => v }", "3"),
        ("[1] is Nil", "false"),
        ("lazy(5)", "120"),
        ("odd(7)", "true"),
    ];
    expect_values(module, &owned(&pairs));
}
