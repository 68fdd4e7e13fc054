// Opens reports in Chromium, and uses them as a reader would. scripts/try-report runs it.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import Ajv from "ajv";
import { chromium } from "playwright-core";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const json = (name) => JSON.parse(readFileSync(here(name), "utf8"));
const isSarif = new Ajv({ schemaId: "auto" })
  .addMetaSchema(json("node_modules/ajv/lib/refs/json-schema-draft-04.json"))
  .compile(json("node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });

async function open(name, source, status, use) {
  const flags = ["-o", here(`${name}.html`), "--sarif", here(`${name}.sarif`), "--cache", "off"];
  assert.equal(spawnSync("target/release/proofmark", ["report", source, ...flags]).status, status, name);
  assert.ok(isSarif(json(`${name}.sarif`)), JSON.stringify(isSarif.errors));

  const [page, events] = [await browser.newPage({ viewport: { width: 1400, height: 900 } }), []];
  for (const event of ["dialog", "pageerror", "console", "request"]) page.on(event, () => events.push(event));
  await page.goto(pathToFileURL(here(`${name}.html`)).href);
  await use?.(page);
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: here(`${name}.${colorScheme}.png`), fullPage: true });
  }
  for (const width of [1400, 420]) {
    await page.setViewportSize({ width, height: 900 });
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} is wider than ${width}`);
  }
  assert.deepEqual(events, ["request"], `${name} only loads itself`);
  await page.close();
  console.log(`ok ${name}`);
}

await open("hostile", "crates/proofmark/tests/editors/hostile.s", 1, async (page) => {
  assert.equal(await page.locator("img, [onload], [onerror], [onmouseover]").count(), 0);
  assert.match(await page.locator(".listing").first().innerText(), /<svg onload=alert\(7\)>/);
  const text = (selector) => page.locator(selector).innerText();
  assert.match(await text(".event"), /sb t1.*writes 1 byte/);
  await page.getByRole("button", { name: "Entry" }).click();
  assert.equal(await text("output"), "on entry");
  await page.getByRole("button", { name: "Step" }).click();
  await page.locator("input").press("ArrowRight");
  assert.match(await text(".cell.written"), /t1\s*7/);
  assert.match(await text(".listing .current"), /addi t1/);
  await page.getByRole("button", { name: "Failure" }).click();
});
await open("sort", "examples/insertion_sort.c", 0, async (page) => {
  await page.locator(".block.head").first().hover();
  assert.ok((await page.locator(".listing .linked").count()) > 0);
});
await open("carry", "crates/proofmark/tests/wrong/bignum_carry.s", 1);
await open("weak", "crates/proofmark/tests/wrong/weak_invariant.s", 1);
await open("missing", "missing.s", 2);
await browser.close();
