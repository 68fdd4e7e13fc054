//! Imports: where they are found, what they make visible, and how they fail.

use std::fs;
use std::path::Path;

use proofmark_language::Loader;
use proofmark_logic::with_deep_stack;

use crate::{certificate, loader, rendered};

/// Writes the files into a new folder, and loads the first, with the subfolder `include` on the search path.
fn project(name: &str, files: &[(&str, &str)]) -> Loader {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("modules").join(name);
    _ = fs::remove_dir_all(&folder);
    for (path, text) in files {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let mut loader = loader(vec![folder.join("include")]);
    with_deep_stack(|| _ = loader.load_file(&folder.join(files[0].0)));
    loader
}

#[test]
fn imports_are_found_beside_the_file_then_on_the_path_then_in_the_library() {
    let loader = project(
        "search",
        &[
            (
                "main.pmk",
                "import near import deep.far import sets import arrays
              lemma l() ensures near + far.far + mine + shared == 15 && length([1]) == 1 { known() }",
            ),
            ("near.pmk", "import common const near: int = 1"),
            ("include/near.pmk", "const near: int = 100"),
            ("include/deep/far.pmk", "import common const far: int = 2"),
            ("include/common.pmk", "const shared: int = 8 lemma known() ensures shared == 8 { }"),
            ("arrays.pmk", "import arrays const mine: int = 4 + sum(|i| 0, 0, 0)"),
        ],
    );
    assert_eq!(rendered(&loader), "");
    assert_eq!(loader.modules.len(), 5, "a module that is imported twice is loaded once");
    certificate(&loader);
}

#[test]
fn two_imports_with_one_name_must_be_told_apart() {
    let files = |main| [("main.pmk", main), ("a.pmk", "const c: int = 1"), ("b.pmk", "const c: int = 2")];
    let loader = project("ambiguous", &files("import a import b const d: int = c"));
    assert_eq!(loader.errors[0].notes, ["write `a.c` or `b.c`"]);
    let loader = project("qualified", &files("import a import b lemma l() ensures a.c == 1 && b.c == 2 { }"));
    assert_eq!(rendered(&loader), "");
    certificate(&loader);
}

#[test]
fn a_cycle_is_refused_at_the_import_that_closes_it() {
    let loader = project("cycle", &[("a.pmk", "import b"), ("b.pmk", "\nimport a")]);
    let [error] = &loader.errors[..] else { panic!("{}", rendered(&loader)) };
    let place = error.location(&loader.sources).unwrap();
    assert!(error.message.contains("imports itself") && place.file.ends_with("b.pmk") && place.line == 2);
}

#[test]
fn a_failure_in_an_import_reaches_the_proofs_that_use_it() {
    let loader = project(
        "failure",
        &[
            ("main.pmk", "import bad lemma l() ensures false { wrong() }"),
            ("bad.pmk", "lemma wrong() ensures false { }"),
        ],
    );
    assert!(loader.errors.is_empty() && loader.modules.iter().all(|module| module.theorems.is_empty()));
    assert!(loader.modules[1].outcomes[0].failures[0].message.contains("rests on `wrong`"));
}

#[test]
fn a_missing_file_is_an_error() {
    let mut loader = loader(Vec::new());
    assert!(loader.load_file(Path::new("no/such/file.pmk")).is_none());
    assert!(loader.errors[0].message.starts_with("cannot read no/such/file.pmk"));
}
