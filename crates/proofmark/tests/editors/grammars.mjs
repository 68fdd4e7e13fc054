// Runs the TextMate grammars in the engine that VS Code uses. scripts/try-report runs it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (name) => JSON.parse(readFileSync(`editors/textmate/${name}`, "utf8"));
const { grammars } = read("package.json").contributes;
// It stands for the grammar of C, which has comments of its own.
const host = { scopeName: "source.c", patterns: [{ name: "comment.block.c", begin: "/\\*", end: "\\*/" }] };

await oniguruma.loadWASM(readFileSync(new URL("node_modules/vscode-oniguruma/release/onig.wasm", import.meta.url)).buffer);
const registry = new textmate.Registry({
  onigLib: oniguruma,
  loadGrammar: async (scope) => (scope === host.scopeName ? host : read(grammars.find(({ scopeName }) => scopeName === scope).path)),
  getInjections: (scope) => grammars.filter(({ injectTo }) => injectTo?.includes(scope)).map(({ scopeName }) => scopeName),
});

for (const [scope, line, word, expected] of [
  ["source.proofmark", "def f(x: u8) -> int { 0x10 }", "def", "storage.type"],
  ["source.proofmark", "def f(x: u8) -> int { 0x10 }", "f(", "entity.name.function"],
  ["source.proofmark", "def f(x: u8) -> int { 0x10 }", "0x10", "constant.numeric"],
  ["source.proofmark", "a.stack + stacks", "stack", "source.proofmark"],
  ["source.proofmark", "x /* forall */", "forall", "comment.block"],
  ["source.proofmark", "x // */ forall", "forall", "comment.line"],
  ["source.c", "/*@ ensures result > 0*/ int ensures;", "ensures", "keyword.other"],
  ["source.c", "/*@ ensures result >*/ int f;", "int", "source.c"],
  ["source.c", "/*@ assert a // why */ int f;", "int", "source.c"],
  ["source.c", "/* ensures */", "ensures", "comment.block.c"],
  ["source.c", "/*@in@*/", "in", "comment.block.c"],
]) {
  const at = line.indexOf(word);
  const { scopes } = (await registry.loadGrammar(scope)).tokenizeLine(line).tokens.find(({ endIndex }) => at < endIndex);
  assert.ok(scopes.at(-1).startsWith(expected), `${word} in ${line}: ${scopes}`);
}
console.log("ok grammars");
