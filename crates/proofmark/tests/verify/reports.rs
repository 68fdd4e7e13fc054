//! `proofmark report`. `scripts/try-report` also shows its page to a browser.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Scratch, root};

/// The exit status, the page and the log.
fn report(name: &str, text: &str) -> (i32, String, Value) {
    let scratch = Scratch::new();
    scratch.write(name, text);
    let output = scratch.proofmark(&["report", name, "-o", "page.html", "--sarif", "log.sarif"]);
    let read = |name| std::fs::read_to_string(scratch.path(name)).unwrap_or_else(|_| panic!("{output:?}"));
    (output.status.code().unwrap(), read("page.html"), serde_json::from_str(&read("log.sarif")).unwrap())
}

fn source(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The names of a page's elements and attributes. Each element must be closed in its turn.
fn markup(page: &str) -> BTreeSet<&str> {
    let body = &page[page.find("<body>").unwrap()..page.rfind("<script>").unwrap()];
    let (mut names, mut open) = (BTreeSet::new(), Vec::new());
    for tag in body.split('<').skip(1).map(|rest| rest.split_once('>').unwrap().0) {
        let name = tag.split(' ').next().unwrap();
        match name.strip_prefix('/') {
            Some(name) => assert_eq!(open.pop(), Some(name)),
            None => open.extend((name != "input" && !tag.ends_with('/')).then_some(name)),
        }
        names.extend(tag.split('"').step_by(2).flat_map(|outside| outside.split([' ', '=', '/'])));
    }
    assert_eq!(open, ["body"]);
    names
}

#[test]
fn the_users_text_stays_text() {
    let name = "<img src=x onerror=alert(8)> '\"&\u{202e}.s";
    let (status, page, log) = report(name, &source("crates/proofmark/tests/editors/hostile.s"));
    let strangers: Vec<_> = markup(&page)
        .into_iter()
        .filter(|name| ["img", "script", "src"].contains(name) || name.starts_with("on"))
        .collect();
    assert_eq!((status, strangers, page.matches("<script").count()), (1, Vec::new(), 1));
    assert!(page.contains("&#60;svg onload=alert(7)&#62;") && page.contains("alert(3)") && !page.contains('\u{202e}'));
    assert!(page.contains("default-src 'none'") && !page.contains("://"));
    let place = &log["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "%3Cimg%20src%3Dx%20onerror%3Dalert%288%29%3E%20%27%22%26%E2%80%AE.s");

    let caller = page.split("<section").find(|section| section.contains("<h2><code>caller<")).unwrap();
    assert!(caller.split("Assumptions").nth(1).unwrap().split("</pre>").next().unwrap().contains("absent"), "{caller}");
}

#[test]
fn a_symbol_stays_text() {
    let scratch = Scratch::new();
    scratch.write("f.s", "f: beqz a0, \"<img src=x onerror='1'>\"\nnop\n\"<img src=x onerror='1'>\": ret\n");
    scratch.write("f.pmk", "fn f() ensures false");
    scratch.tool("riscv64-unknown-elf-as f.s -o f.o");
    scratch.proofmark(&["report", "f.o", "--spec", "f.pmk", "-o", "page.html"]);
    let page = std::fs::read_to_string(scratch.path("page.html")).unwrap();
    assert!(page.contains("&#60;img src=x") && !markup(&page).contains("img") && page.contains("listing binary"));
}

#[test]
fn a_proved_function_has_its_claim_its_graph_and_its_obligations() {
    let (status, page, log) = report("memcpy.s", &source("examples/memcpy.s"));
    markup(&page);
    let count = |text| page.matches(text).count();
    assert_eq!((status, count("<div data-at"), count(r#"<g class="block"#), count(r#"<g class="edge"#)), (0, 9, 3, 4));
    assert_eq!((count("edge back"), count("loop 1: "), count(r#"class="stepper""#)), (1, 1, 0));
    for part in ["00008067", "meets(program", "may not keep a loop&#39;s invariant", "Digest of the claims"] {
        assert!(page.contains(part), "{part}");
    }
    assert_eq!(log["runs"][0]["results"], json!([]));
}

#[test]
fn a_refuted_function_has_its_run() {
    let text = "/*@ fn f(p: ptr) writes x: u8 at p ensures x == if true { 1 } else { 1 } */\nf: li t0, 2\n/* 😀 */ sb t0, 0(a0)\n   ret\n";
    let (status, page, log) = report("f.s", text);
    let data = page.split("data-run=\"").nth(1).unwrap().split('"').next().unwrap().replace("&#34;", "\"");
    let run: Value = serde_json::from_str(&data).unwrap();
    assert_eq!(
        run["steps"],
        json!([[0, [5, "2"], []], [1, null, [[true, run["regions"][0]["address"], [2]]]], [2, null, []]])
    );
    assert!(status == 1 && !page.contains("Digest of the claims") && !page.contains("<h3>Claim"));

    let result = &log["runs"][0]["results"][0];
    let store = &result["codeFlows"][0]["threadFlows"][0]["locations"][1]["location"]["physicalLocation"];
    assert_eq!((&log["version"], &result["ruleId"]), (&json!("2.1.0"), &json!("refuted")));
    assert_eq!(store["region"], json!({"startLine": 3, "startColumn": 10, "endLine": 3, "endColumn": 22}));
    assert_eq!(store["artifactLocation"], json!({"uri": "f.s", "uriBaseId": "%SRCROOT%"}));
}

#[test]
fn unusable_input_and_output() {
    let (status, page, log) = report("f.s", "/*@ fn f() ensures { } */\nf: ret");
    assert!(status == 2 && page.contains("not verified") && page.contains("expected an expression"));
    assert_eq!(log["runs"][0]["invocations"][0]["executionSuccessful"], false);
    assert_eq!(log["runs"][0]["results"][0]["message"]["text"], "expected an expression, found `}}`");

    let scratch = Scratch::new();
    let path = scratch.write("f.s", "/*@ fn f() */\nf: ret");
    for arguments in
        [&["report", "f.s"][..], &["report", "f.s", "-o", "f.s"], &["report", "f.s", "--sarif", "no/where"]]
    {
        assert_eq!(scratch.proofmark(arguments).status.code(), Some(2), "{arguments:?}");
    }
    assert!(std::fs::read_to_string(path).unwrap().ends_with("ret"));
}
