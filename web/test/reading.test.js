// The installed package reads what today's command writes, and refuses what it cannot read.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { Folder, noise, project, randomBuddyFile, sha256 } from "./support/files.js";
import { BddarcError, consumer, open } from "./support/installed.js";

const folder = new Folder();
const large = randomBuddyFile({ levels: 60, width: 2000 });
const small = readFileSync(project("fixtures/samples/buddy/queens-6.bdd"));
folder.write("large.bdd", large);
folder.write("small.bdd", small);

async function assertReadsAll(archive, name) {
  const expected = folder.json(`list ${name} --json --all-versions`);
  assert.deepEqual(await archive.entries({ allVersions: true }), expected);
  for (const entry of expected) {
    const bytes = await archive.read(entry.name, { version: entry.version });
    assert.equal(sha256(bytes), entry.sha256);
  }
  return expected;
}

for (const codec of ["fast", "paper", "best"]) {
  test(`it reads ${codec}, whole and in windows`, async () => {
    const solutions = BigInt(String(folder.run("count large.bdd")));
    const lengths = new Set();
    for (const memory of ["4GiB", "4MiB"]) {
      const name = `${codec}-${memory}.bdda`;
      folder.run(`add ${name} large.bdd small.bdd --codec ${codec} --memory ${memory} --tag a=b`);
      const archive = await open(folder.path(name));
      const [entry] = await assertReadsAll(archive, name);
      assert.equal(entry.format, "buddy");
      assert.equal(await (await archive.diagram("large.bdd")).count(), solutions);
      lengths.add(entry.stored);
    }
    assert.equal(lengths.size, 2, "the small budget did not lead to windows");
  });
}

test("it reads through bases, and through damage that the parity mends", async () => {
  for (let variant = 0; variant < 4; variant++) {
    folder.write("model.bdd", randomBuddyFile({ levels: 40, width: 600, variant }));
    folder.run("add series.bdda model.bdd --codec best --parity 10");
  }
  const entries = await assertReadsAll(await open(folder.path("series.bdda")), "series.bdda");
  assert.equal(entries.filter((entry) => entry.base !== null).length, 3);

  const length = folder.read("series.bdda").length;
  for (const start of [0, 1000, length >> 1]) {
    const archive = await open(folder.damage("series.bdda", "burst.bdda", start, 200));
    await assertReadsAll(archive, "series.bdda");
    assert.match(archive.warnings.join(), /read right with the help of its parity/);
  }
  const ruined = await open(folder.damage("series.bdda", "ruined.bdda", 1000, length >> 1));
  await assert.rejects(ruined.read("model.bdd"), {
    code: "damaged",
    message: /^ruined.bdda:model.bdd: /,
  });
});

test("it reads an archive that is larger than its cache, in calls side by side", async () => {
  const contents = [1, 2].map((seed) => noise(45 << 20, seed));
  contents.forEach((content, number) => {
    folder.write(`noise-${number}`, content);
  });
  folder.run("add noise.bdda noise-0 noise-1 --codec fast --parity 0");
  const archive = await open(folder.path("noise.bdda"));
  const order = [0, 1, 0];
  const read = await Promise.all(order.map((number) => archive.read(`noise-${number}`)));
  assert.deepEqual(
    read.map(sha256),
    order.map((number) => sha256(contents[number])),
  );
});

test("every tool's file has the facts that the command gives", async () => {
  const names = readdirSync(project("fixtures"), { recursive: true });
  const samples = names.filter((name) => /^(samples|more|meaning)\/.*\/.*\.\w+$/.test(name));
  let compared = 0;
  for (const path of samples.map((name) => project(`fixtures/${name}`))) {
    let expected;
    try {
      expected = JSON.parse(folder.run("info --json", path));
    } catch {
      await assert.rejects(async () => (await open(path)).diagram(), BddarcError, path);
      continue;
    }
    const facts = await (await (await open(path)).diagram()).facts();
    assert.deepEqual(expected, { ...expected, ...facts }, path);
    compared++;
  }
  assert.ok(compared > 50);
});

test("it reads a compressed file, and several frames in one file", async () => {
  const zipped = await open(new File([gzipSync(small)], "queens.bdd.gz"));
  assert.equal(await (await zipped.diagram("queens.bdd.gz")).count(), 4n);

  const halves = [small.subarray(0, 500), small.subarray(500)];
  const frames = halves.map((half) => folder.run("compress -o -", folder.write("half", half)));
  const joined = await open(Buffer.concat(frames));
  assert.deepEqual(Buffer.from(await joined.read()), small);
  assert.equal(await (await joined.diagram()).count(), 4n);
});

test("each failure has its code, and names the file", async () => {
  const frame = folder.run("compress small.bdd -o -");
  folder.write("notes.txt", "hello");
  folder.run("add mixed.bdda notes.txt small.bdd large.bdd --codec fast --parity 0");
  const mixed = folder.read("mixed.bdda");
  const diagramOf = async (bytes, name, options) =>
    (await open(bytes, { name: "x", ...options })).diagram(name);
  for (const [attempt, code, message] of [
    [() => diagramOf(new Uint8Array()), "not-a-diagram", /^x: the file is empty/],
    [() => diagramOf(noise(300_000, 1)), "not-a-diagram", /^x: it is neither/],
    [() => diagramOf(Buffer.from("<!doctype html>")), "not-a-diagram", /web page/],
    [() => diagramOf(small.subarray(0, 500)), "damaged", /^x: incomplete buddy file/],
    [() => diagramOf(frame.subarray(0, -1)), "damaged", /^x: damaged frame/],
    [() => diagramOf(mixed.subarray(0, 3000), "small.bdd"), "damaged", /cut short/],
    [() => diagramOf(mixed, "notes.txt"), "not-a-diagram", /^x:notes.txt: /],
    [() => diagramOf(mixed, "nothing"), "not-found", /^x:nothing: /],
    [() => diagramOf(mixed), "invalid-argument", /name an entry/],
    [() => diagramOf(mixed, "large.bdd", { memory: 1 << 20 }), "too-large", /budget is 1 MiB$/],
    [() => open(folder.path("nothing.bdda")), "unreadable", /^nothing.bdda: /],
    [() => open(42), "invalid-argument", /a URL, a File or bytes/],
  ]) {
    await assert.rejects(attempt, { name: "BddarcError", code, message });
  }
});

test("no change of one byte gives wrong bytes, or crashes the module", async () => {
  folder.run("add bare.bdda small.bdd --parity 0");
  let refused = 0;
  for (let at = 0; at < folder.read("bare.bdda").length; at++) {
    const bytes = folder.read("bare.bdda");
    bytes[at] ^= 0x41;
    try {
      assert.deepEqual(Buffer.from(await (await open(bytes)).read("small.bdd")), small);
    } catch (error) {
      assert.equal(error.code, "damaged", `${at}: ${error}`);
      refused++;
    }
  }
  assert.ok(refused > 200);
});

test("progress rises to the size, and what is open outlives a crash of the module", async () => {
  folder.run("add crash.bdda large.bdd small.bdd --codec best");
  const archive = await open(folder.path("crash.bdda"));
  const queens = await archive.diagram("small.bdd");
  const seen = [];
  const onProgress = ({ phase, done, total }) => phase === "decoding" && seen.push(done / total);
  await archive.read("large.bdd", { onProgress });
  assert.ok(seen.length > 5 && seen.at(-1) === 1);
  assert.deepEqual(
    seen,
    seen.toSorted((a, b) => a - b),
  );

  // An exception from a callback leaves the module in the middle of its work, as a failed allocation does.
  const fail = ({ phase }) => assert.notEqual(phase, "decoding");
  await assert.rejects(archive.read("large.bdd", { onProgress: fail }), assert.AssertionError);
  assert.equal(await queens.count(), 4n);
  queens.close();
  archive.close();
  assert.equal(await queens.count(), 4n);
});

test("a module that runs out of memory says so, and is started anew", () => {
  folder.write("huge.bdd", randomBuddyFile({ levels: 100, width: 6000 }));
  folder.run("add oom.bdda huge.bdd small.bdd --codec fast");
  const program = consumer.write(
    "oom.js",
    `import { open } from "bddarc";
    const archive = await open(process.argv[2]);
    const queens = await archive.diagram("small.bdd");
    const failure = await archive.diagram("huge.bdd").then((it) => it.forced()).catch((it) => it);
    console.log(failure.code, await queens.count());`,
  );
  // The budget allows the diagram, but the engine gives only 8 MiB.
  const args = ["--wasm-max-mem-pages=128", program, folder.path("oom.bdda")];
  assert.equal(String(execFileSync(process.execPath, args)), "too-large 4n\n");
});
