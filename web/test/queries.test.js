// The installed package gives the answers that the command gives.

import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { test } from "node:test";
import { Folder, project, randomNumbers } from "./support/files.js";
import { diff, open } from "./support/installed.js";

const folder = new Folder();
copyFileSync(project("web/dist/site/example.bdda"), folder.path("a.bdda"));
const archive = await open(folder.path("a.bdda"));
const bicycle = await archive.diagram("bicycle.bdd");

const assume = { Frame: "carbon", Mudguards: true };
const subject = "a.bdda:bicycle.bdd --assume Frame=carbon,Mudguards=1";

test("counts, forced values, shares and possible values agree", async () => {
  assert.equal(await bicycle.count(assume), BigInt(String(folder.run(`count ${subject}`))));
  const variables = folder.json(`vars --json ${subject}`);
  const byName = (list, key) => Object.fromEntries(list.map((it) => [it.name, it[key]]));
  const forced = variables.filter((it) => it.forced !== null);
  assert.deepEqual(await bicycle.forced(assume), byName(forced, "forced"));
  assert.deepEqual(await bicycle.shares(assume), byName(variables, "share"));
  const possible = await bicycle.possibleValues(assume);
  for (const { option, name, values, forced } of variables) {
    assert.deepEqual(
      possible[option ?? name],
      values ?? (forced === null ? [false, true] : [forced]),
    );
  }
});

test("a seed gives the command's rows", async () => {
  for (const seed of [1, 2n ** 64n - 1n]) {
    const expected = folder.json(
      `sample ${subject} --count 50 --seed ${seed} --output-format json`,
    );
    assert.deepEqual(await bicycle.sample(50, { seed, assume }), expected);
  }
  assert.notDeepEqual(await bicycle.sample(5), await bicycle.sample(5));
  assert.deepEqual(await bicycle.sample(0), []);
});

test("a difference is that of diff --explain, with each version's own names", async () => {
  const older = await archive.diagram("bicycle.bdd", { version: 2 });
  for (const missing of ["free", "false"]) {
    const line = `diff a.bdda:bicycle.bdd@2 a.bdda:bicycle.bdd --explain --json --missing ${missing}`;
    assert.deepEqual(await diff(older, bicycle, { missing }), folder.json(line));
  }
});

test("random clicks never reach a dead end, and each reason is minimal", async () => {
  const random = randomNumbers(7);
  const options = await bicycle.options();
  let longest = 0;
  for (let round = 0; round < 5; round++) {
    const choices = new Map();
    const only = (names) => [...choices].filter(([name]) => names.includes(name));
    for (;;) {
      const possible = await bicycle.possibleValues(choices);
      for (const { name } of options.filter(({ name }) => !choices.has(name))) {
        const reasons = await bicycle.forcing(name, choices);
        assert.equal(reasons !== null, possible[name].length === 1);
        for (const leftOut of reasons ? [undefined, ...reasons] : []) {
          const rest = only(reasons.filter((it) => it !== leftOut));
          const isForced = (await bicycle.possibleValues(rest))[name].length === 1;
          assert.equal(isForced, leftOut === undefined);
          longest = Math.max(longest, reasons.length);
        }
      }
      const open = options.filter(({ name }) => possible[name].length > 1);
      if (open.length === 0) {
        break;
      }
      const { name } = open[random(open.length)];
      choices.set(name, possible[name][random(possible[name].length)]);
    }
    assert.equal(await bicycle.count(choices), 1n);
  }
  assert.ok(longest >= 2);
});

test("a conflict is named, and a wrong argument is explained", async () => {
  const conflicting = { Size: "M", Frame: "carbon", "Child seat": true };
  assert.equal(await bicycle.count(conflicting), 0n);
  assert.deepEqual(await bicycle.conflict(conflicting), ["Frame", "Child seat"]);
  assert.equal(await bicycle.conflict(assume), null);
  assert.deepEqual(await bicycle.excluding("Drive", "belt", assume), ["Frame"]);
  assert.equal(await bicycle.excluding("Drive", "chain", assume), null);
  const conflict = ["Frame", "Child seat"];
  await assert.rejects(bicycle.forced(conflicting), { code: "no-solution", conflict });
  for (const [attempt, message] of [
    [() => bicycle.count({ Fram: "carbon" }), /^a.bdda:bicycle.bdd: .*did you mean `Frame`/],
    [() => bicycle.count({ Frame: "wood" }), /its values are `steel`/],
    [() => bicycle.count("Frame=carbon"), /an object such as/],
    [() => bicycle.sample(1, { seed: -1 }), /`seed` must be a whole number/],
    [() => bicycle.sample(1.5), /`count` must be a whole number/],
    [() => bicycle.convert("pdf"), /`buddy`/],
  ]) {
    await assert.rejects(attempt, { code: "invalid-argument", message });
  }
  await assert.rejects(bicycle.sample(1e12), { code: "too-large" });
});

test("roots, kinds and counts beyond a double", async () => {
  const path = project("fixtures/samples/dddmp/adder.dddmp");
  const adder = await (await open(path)).diagram();
  const [{ roots, solutions }] = folder.json("count --json", path);
  assert.equal(await adder.count({}, { root: roots[16] }), BigInt(solutions[16]));
  assert.equal(await adder.count({}, { root: 16 }), BigInt(solutions[16]));
  await assert.rejects(adder.count(), { message: /choose it with `root`/ });

  const order = Array.from({ length: 2000 }, (_, level) => `${level} `).join("");
  const wide = await open(Buffer.from(`1 2000\n${order}\n4 7 0 1\n`));
  assert.equal(await (await wide.diagram()).count([[3, false]]), 2n ** 1998n);
  assert.deepEqual(await (await wide.diagram()).forced(), { 7: true });

  const either = await open(Buffer.from("2 2\n0 1 \n4 1 0 1\n5 0 4 1\n"));
  assert.equal(await (await either.diagram()).count(), 3n);
  assert.equal(await (await either.diagram(undefined, { kind: "zdd" })).count(), 2n);
});

test("names come from beside a file or from the caller, and may be any text", async () => {
  const file = await open(folder.write("and.bdd", "2 2\n0 1 \n4 1 0 1\n5 0 0 4\n"));
  folder.write("and.bdd.names", "__proto__\r\nconstructor\r\n");
  const forced = await (await file.diagram()).forced();
  assert.deepEqual(Object.entries(forced), [
    ["__proto__", true],
    ["constructor", true],
  ]);
  const named = await file.diagram(undefined, { names: "c 1 A\nc 2 B\np cnf 2 0\n" });
  assert.deepEqual(await named.forced(), { A: true, B: true });
  await assert.rejects(file.diagram(undefined, { names: "A\n" }), { code: "invalid-names" });

  folder.write("and.bdd.names", "A\n");
  folder.run("add names.bdda and.bdd and.bdd.names");
  for (const source of [file, await open(folder.path("names.bdda"))]) {
    const unnamed = await source.diagram("and.bdd");
    assert.match(unnamed.warnings[0], /the names beside it are not used/);
    assert.deepEqual(await unnamed.forced(), { 0: true, 1: true });
  }
});

test("a conversion gives the command's bytes", async () => {
  const path = project("fixtures/samples/buddy/reordered.bdd");
  const diagram = await (await open(path)).diagram();
  const formats = "buddy dddmp dddmp-binary lib-bdd lib-bdd-bytes dd-json sylvan graphillion dot";
  for (const format of formats.split(" ")) {
    const { bytes } = await diagram.convert(format, { renumber: true });
    assert.deepEqual(
      Buffer.from(bytes),
      folder.run(`convert --renumber -o - --to ${format}`, path),
    );
  }
  await assert.rejects(diagram.convert("lib-bdd"), {
    code: "cannot-convert",
    message: /`renumber`/,
  });
});
