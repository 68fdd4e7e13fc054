// Ties each instruction's places on the page together, and steps through failing runs.
// The user's text only ever becomes the text of an element.
"use strict";

function mark(section, keys, name) {
  section.querySelectorAll(`.${name}`).forEach((old) => old.classList.remove(name));
  const found = section.querySelectorAll(keys.map((key) => `[data-at~="${key}"]`).join(",") || ":not(*)");
  found.forEach((element) => element.classList.toggle(name, name === "linked" || element.tagName !== "TR"));
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function show(number) {
  const size = number < 0n ? -number : number;
  return size < 32768n ? `${number}` : `${number < 0n ? "-" : ""}0x${size.toString(16)}`;
}

function cell(name, value, effect) {
  const made = element("span", element("i", name), show(value));
  made.className = `cell ${effect ?? ""}`;
  return made;
}

const littleEndian = (bytes) => bytes.reduceRight((high, byte) => high * 256n + BigInt(byte), 0n);

// The registers, the bytes, and the stores outside the regions, after some steps.
function stateAfter(run, count) {
  const registers = run.registers.map(([, value]) => BigInt(value));
  const [memory, others] = [new Map(), new Map()];
  const put = (address, bytes) => bytes.forEach((byte, index) => memory.set(address + BigInt(index), byte));
  const inRegion = (at) => run.regions.some(({ address, bytes }) => at >= BigInt(address) && at < BigInt(address) + BigInt(bytes.length));
  run.regions.forEach(({ address, bytes }) => put(BigInt(address), bytes));
  for (const [, sets, transfers] of run.steps.slice(0, count)) {
    if (sets) registers[sets[0]] = BigInt(sets[1]);
    for (const [, address, bytes] of transfers.filter(([writes]) => writes)) {
      put(BigInt(address), bytes);
      if (!inRegion(BigInt(address))) others.set(BigInt(address), bytes.length);
    }
  }
  const read = (address, size) => littleEndian(Array.from({ length: size }, (_, index) => memory.get(address + BigInt(index))));
  return { registers, read, others };
}

function describe(run, [index, sets, transfers]) {
  const { label, text, source } = run.instructions[index];
  const effects = transfers.map(([writes, address, bytes]) =>
    `${writes ? "writes" : "reads"} ${bytes.length} byte${bytes.length === 1 ? "" : "s"} at ${show(BigInt(address))}`);
  if (sets) effects.push(`${run.registers[sets[0]][0]} = ${show(BigInt(sets[1]))}`);
  return [source, label, text, effects.join(", ")].filter(Boolean).join("   ");
}

function render(stepper, run, shown, count) {
  const { registers, read, others } = stateAfter(run, count);
  const step = run.steps[count - 1];
  const effect = (start, size) => {
    const touch = step?.[2].findLast(([, at, bytes]) => BigInt(at) < start + BigInt(size) && start < BigInt(at) + BigInt(bytes.length));
    return touch && (touch[0] ? "written" : "read");
  };
  const rows = [["registers", shown.map((number) => cell(run.registers[number][0], registers[number], step?.[1]?.[0] === number ? "written" : ""))]];
  for (const { name, address, size, signed, bytes } of run.regions) {
    const cells = Array.from({ length: bytes.length / size }, (_, index) => {
      const at = BigInt(address) + BigInt(index * size);
      return cell(`[${index}]`, signed ? BigInt.asIntN(8 * size, read(at, size)) : read(at, size), effect(at, size));
    });
    rows.push([`${name} at ${show(BigInt(address))}`, cells.length ? cells : ["empty"]]);
  }
  const stores = [...others].map(([at, size]) => cell(show(at), read(at, size), effect(at, size)));
  if (stores.length) rows.push(["other stores", stores]);
  stepper.querySelector(".state").replaceChildren(...rows.flatMap(([name, cells]) => [element("b", name), element("div", ...cells)]));
  stepper.querySelector("output").textContent = step ? `after ${count} of ${run.steps.length}` : "on entry";
  const event = stepper.querySelector(".event");
  event.textContent = step ? describe(run, step) : "The inputs meet the precondition.";
  event.classList.toggle("failed", count === run.steps.length);
  mark(stepper.closest("section"), step ? [run.instructions[step[0]].at] : [], "current");
}

for (const stepper of document.querySelectorAll(".stepper")) {
  const run = JSON.parse(stepper.dataset.run);
  const words = new Set(run.instructions.flatMap(({ text }) => text.split(/\W+/)));
  const shown = [...run.registers.keys()].filter((number) => number > 0 && words.has(run.registers[number][0]));
  const slider = stepper.querySelector("input");
  const update = () => render(stepper, run, shown, slider.valueAsNumber);
  slider.addEventListener("input", update);
  for (const button of stepper.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      slider.value = Math.max(0, Math.min(run.steps.length, slider.valueAsNumber + Number(button.dataset.move)));
      update();
    });
  }
  update();
}

for (const section of document.querySelectorAll("section")) {
  section.addEventListener("mouseover", ({ target }) => {
    const own = target.closest("[data-at]");
    const holders = own ? [own] : [...(target.closest(".listing tr")?.querySelectorAll("[data-at]") ?? [])];
    mark(section, holders.flatMap((holder) => holder.dataset.at.split(" ")), "linked");
  });
  section.addEventListener("mouseleave", () => mark(section, [], "linked"));
}
