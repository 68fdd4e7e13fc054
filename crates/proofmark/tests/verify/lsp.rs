//! The language server, with a client that speaks the protocol, and with Neovim.

use std::io::{BufReader, Read};
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

use crate::{Scratch, root};

/// So that a server which never answers fails its test.
const PATIENCE: Duration = Duration::from_secs(180);

const SUM: &str = "/*@
import total
fn sum(p: ptr, n: usize) -> usize
  reads a: usize[n] at p
  ensures result == wrap(total(a, n))
*/
sum:
    li   t0, 0
    li   t1, 0
1:  /*@ invariant t0 <= n && t1 == wrap(total(a, t0))  decreases n - t0 */
    beq  t0, a1, 2f
    slli t2, t0, 2
    add  t2, t2, a0
    lw   t2, 0(t2)
    add  t1, t1, t2
    addi t0, t0, 1
    j    1b
2:  mv   a0, t1
    ret
";
const TOTAL: &str = "// Of the first n.
def total(a: array, n: int) -> int decreases n { if n <= 0 { 0 } else { total(a, n - 1) + a[n - 1] } }
";

struct Client {
    scratch: Scratch,
    server: Child,
    input: ChildStdin,
    output: Receiver<Message>,
    /// Counts requests and versions.
    count: i32,
}

impl Client {
    fn new(files: &[(&str, &str)], flags: &[&str]) -> Self {
        let scratch = Scratch::new();
        std::fs::create_dir(scratch.path("lib")).unwrap();
        files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
        let mut command = scratch.command(env!("CARGO_BIN_EXE_proofmark"));
        let mut server = command.arg("lsp").args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (input, mut reader) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, output) = channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut reader).ok()?).try_for_each(|one| sender.send(one).ok())
        });
        let mut client = Self { scratch, server, input, output, count: 0 };
        client.request("initialize", json!({"capabilities": {}})).unwrap();
        client.notify("initialized", json!({}));
        client
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.scratch.path(name).display())
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        Message::from(Notification::new(method.into(), parameters)).write(&mut self.input).unwrap();
    }

    fn send(&mut self, method: &str, parameters: Value) {
        self.count += 1;
        Message::from(Request::new(self.count.into(), method.into(), parameters)).write(&mut self.input).unwrap();
    }

    fn response(&self) -> Result<Value, ResponseError> {
        loop {
            if let Message::Response(response) = self.output.recv_timeout(PATIENCE).unwrap() {
                return response.response_result;
            }
        }
    }

    fn request(&mut self, method: &str, parameters: Value) -> Result<Value, ResponseError> {
        self.send(method, parameters);
        self.response()
    }

    /// The place in a file at which some words first stand in a text.
    fn place(&self, name: &str, text: &str, words: &str) -> Value {
        let before = &text[..text.find(words).unwrap()];
        let (line, character) =
            (before.matches('\n').count(), before.rsplit('\n').next().unwrap().encode_utf16().count());
        json!({"textDocument": {"uri": self.uri(name)}, "position": {"line": line, "character": character}})
    }

    fn hover(&mut self, name: &str, text: &str, words: &str) -> String {
        let answer = self.request("textDocument/hover", self.place(name, text, words)).unwrap();
        answer["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }

    fn open(&mut self, name: &str, text: &str) {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": self.uri(name), "version": 0, "text": text}}),
        );
    }

    fn change(&mut self, name: &str, text: &str) {
        self.count += 1;
        let document = json!({"uri": self.uri(name), "version": self.count});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": [{"text": text}]}));
    }

    /// What is next published for a file.
    fn published(&self, name: &str) -> Value {
        loop {
            match self.output.recv_timeout(PATIENCE).unwrap() {
                Message::Notification(found) if found.params["uri"] == self.uri(name) => return found.params,
                _ => {}
            }
        }
    }

    /// The same, as the line and the message of each diagnostic.
    fn messages(&self, name: &str) -> String {
        let line =
            |found: &Value| format!("{}: {}\n", found["range"]["start"]["line"], found["message"].as_str().unwrap());
        self.published(name)["diagnostics"].as_array().unwrap().iter().map(line).collect()
    }
}

#[track_caller]
fn says(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{parts:?} in\n{text}");
}

#[test]
fn a_project_with_flags_and_an_unsaved_import() {
    let project = "# for every file\n--march rv32im\n-I lib\n";
    let mut client = Client::new(&[("proofmark.args", project), ("lib/total.pmk", TOTAL)], &[]);
    client.open("sum.s", SUM);
    assert_eq!(client.messages("sum.s"), "");

    let known = client.hover("sum.s", SUM, "slli");
    says(&known, &["a0 == p", "a1 == n", "reads a: u32[n] at p", "t0 <= n", "total(a, t0)", "t0 != n"]);
    assert!(!known.contains(['#', '\'']), "{known}");
    says(&client.hover("sum.s", SUM, "invariant"), &["Before `beq"]);
    says(&client.hover("sum.s", SUM, "total(a, t0)"), &["// Of the first n.\ndef total("]);
    assert_eq!(client.hover("sum.s", SUM, "reads"), "");
    let found = client.request("textDocument/definition", client.place("sum.s", SUM, "total(a, n)")).unwrap();
    assert_eq!(
        (&found["uri"], &found["range"]["start"]),
        (&json!(client.uri("lib/total.pmk")), &json!({"line": 1, "character": 4}))
    );

    client.open("lib/total.pmk", &TOTAL.replace("a[n - 1]", "b[n - 1]"));
    says(&client.messages("sum.s"), &["0: ", "total.pmk:2: unknown name `b`"]);
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri("lib/total.pmk")}}));
    assert_eq!(client.messages("sum.s"), "");
}

#[test]
fn files_on_one_line_are_verified_together() {
    let (code, spec) = ("f: li a0, 1\n   ret\n", "fn f() -> u8 ensures result == 2");
    let mut client = Client::new(&[("proofmark.args", "'f 1.s' --spec f.pmk"), ("f 1.s", code), ("f.pmk", spec)], &[]);
    client.open("f.pmk", spec);
    let found = &client.published("f.pmk")["diagnostics"][0];
    says(found["message"].as_str().unwrap(), &["breaks its postcondition", "result = 1"]);
    assert_eq!(found["relatedInformation"][0]["location"]["uri"], client.uri("f%201.s"));

    // Alone, a file of contracts is an interface, and no error.
    client.open("other.pmk", spec);
    assert_eq!(client.messages("other.pmk"), "");
}

#[test]
fn a_project_cannot_choose_what_runs() {
    for (line, cause) in
        [("--cc=./run", "cannot choose --cc"), ("--cflags -B.", "cannot choose --cflags"), ("--marsh x", "--marsh")]
    {
        let mut client = Client::new(&[("proofmark.args", &format!("\n{line}"))], &[]);
        client.open("f.c", "/*@ fn f() */ void f(void) { }");
        says(&client.messages("f.c"), &["proofmark.args:2: ", cause]);
    }
}

#[test]
fn unsaved_c_and_its_header() {
    let (header, code) = (
        "/*@ fn twice(n: u8) -> u32 ensures result == 2 * n */\n#define BY 2\n",
        "#include \"f.h\"\nunsigned twice(unsigned char n) {\n    unsigned m = BY * n;\n    return m;\n}\n",
    );
    let mut client = Client::new(&[("f.h", header), ("f.c", "#include \"f.h\"\n")], &[]);
    client.open("f.c", code);
    assert_eq!(client.messages("f.c"), "");
    says(&client.hover("f.c", code, "}"), &["m == 2 * n"]);
    client.open("f.h", &format!("\n{}", header.replace("BY 2", "BY 3")));
    says(&client.messages("f.h"), &["1: `twice` breaks its postcondition"]);
    client.change("f.c", &code.replace("return m", "return k"));
    while !client.messages("f.c").contains("3: ") {}
}

/// The compiler is a script that waits on a pipe, so a run that uses it ends only by being stopped.
#[cfg(unix)]
#[test]
fn a_run_on_old_text_is_stopped() {
    let mut client = Client::new(&[("cc", "#!/bin/sh\nread line < gate\nexit 1\n")], &["--cc", "./cc"]);
    client.scratch.tool("chmod +x cc");
    client.scratch.tool("mkfifo gate");
    let text = "/*@ fn f() */ void f(void) { }";
    client.open("f.c", text);
    let _gate = std::fs::File::create(client.scratch.path("gate")).unwrap();
    client.send("textDocument/hover", client.place("f.c", text, "{"));

    client.change("f.c", "");
    assert_eq!(client.response().unwrap_err().code, lsp_server::ErrorCode::ContentModified as i32);
    client.scratch.write("cc.next", "#!/bin/sh\necho newer >&2\nexit 1\n");
    client.scratch.tool("chmod +x cc.next");
    client.scratch.tool("mv cc.next cc");
    (0..20).for_each(|spaces| client.change("f.c", &format!("{text}{}", " ".repeat(spaces))));
    loop {
        let found = client.published("f.c");
        says(found["diagnostics"][0]["message"].as_str().unwrap(), &["newer"]);
        if found["version"] == client.count {
            break;
        }
    }
}

#[test]
fn odd_requests_and_the_end() {
    let mut client = Client::new(&[], &[]);
    client.open("f.h", "/*@ fn f( */");
    says(&client.messages("f.h"), &["0: expected a name"]);
    client.notify("textDocument/didChange", json!({"textDocument": 1}));
    client.notify("textDocument/didOpen", json!({"textDocument": {"uri": "untitled:1", "text": ""}}));
    for uri in [client.uri("f.h"), client.uri("closed.s"), "file:///%é".into()] {
        let far = json!({"textDocument": {"uri": uri}, "position": {"line": 99, "character": u32::MAX}});
        for method in ["hover", "definition", "formatting"] {
            assert_eq!(client.request(&format!("textDocument/{method}"), far.clone()).unwrap(), Value::Null);
        }
    }
    assert!(client.request("textDocument/rename", Value::Null).is_err());
    client.request("shutdown", Value::Null).unwrap();
    client.notify("exit", Value::Null);
    assert!(client.server.wait().unwrap().success());
}

#[test]
fn neovim() {
    let (scratch, mut output) = (Scratch::new(), String::new());
    let setup = format!("set runtimepath^={0} runtimepath+={0}/after", root().join("editors/vim").display());
    let mut command = scratch.command("nvim");
    command
        .args(["--headless", "--clean", "-n", "--cmd", &setup, "-S"])
        .arg(root().join("crates/proofmark/tests/editors/neovim.lua"));
    command
        .env("PROOFMARK", env!("CARGO_BIN_EXE_proofmark"))
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut editor = command.spawn().expect("scripts/test installs Neovim");
    editor.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    assert!(editor.wait().unwrap().success() && output == "done", "{output}");
}
