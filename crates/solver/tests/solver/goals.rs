//! Tables of goals in the language of lemmas, under `tests/goals`. They need the base library.

use std::path::Path;
use std::sync::LazyLock;

use proofmark_language::{FIRST_MODULES, Loader, Options, Sources};
use proofmark_logic::{Pieces, link, replay, with_deep_stack};

static LIBRARY: LazyLock<Pieces> = LazyLock::new(|| {
    let mut loader = Loader::for_library(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../library"));
    FIRST_MODULES.into_iter().for_each(|name| loader.load_library_module(name));
    assert_eq!(problems(&loader), "");
    loader.pieces
});

fn problems(loader: &Loader) -> String {
    loader.problems().iter().map(|problem| problem.render(&loader.sources) + "\n").collect()
}

fn load(text: &str) -> Loader {
    let options = Options { xlen: Some(64), ..Options::default() };
    let mut loader = Loader::new(LIBRARY.clone(), Sources::new(), options, Vec::new());
    loader.load_text("goals.pmk", text);
    loader
}

/// The certificate of a table whose every goal is proved.
fn certificate(text: &str) -> Vec<u8> {
    let loader = load(text);
    assert!(loader.problems().is_empty(), "{}", problems(&loader));
    let claims: Vec<_> = loader.modules[0].theorems.iter().map(|name| ("goal", &name[..])).collect();
    let certificate = link(&loader.pieces, &claims).unwrap();
    assert_eq!(replay(&certificate).unwrap().claims.len(), loader.modules[0].outcomes.len());
    certificate
}

#[test]
fn words() {
    with_deep_stack(|| certificate(include_str!("../goals/words.pmk")));
}

#[test]
fn products() {
    with_deep_stack(|| certificate(include_str!("../goals/products.pmk")));
}

#[test]
fn arrays() {
    with_deep_stack(|| certificate(include_str!("../goals/arrays.pmk")));
}

#[test]
fn data() {
    with_deep_stack(|| certificate(include_str!("../goals/data.pmk")));
}

#[test]
fn chains() {
    with_deep_stack(|| certificate(include_str!("../goals/chains.pmk")));
}

#[test]
fn false_goals_are_not_proved() {
    with_deep_stack(|| {
        let text = include_str!("../goals/open.pmk");
        let loader = load(text);
        let lemmas = loader.modules[0].outcomes.iter().filter(|outcome| outcome.is_lemma);
        let (proved, open): (Vec<_>, Vec<_>) = lemmas.partition(|outcome| outcome.is_proved());
        assert!(loader.errors.is_empty() && proved.is_empty(), "{proved:?} {:?}", loader.errors);
        assert_eq!(open.len(), text.matches("\nlemma ").count());
    });
}
