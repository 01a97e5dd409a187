// The installed package reads all that a release has stored.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { project, sha256 } from "./support/files.js";
import { consumer, open } from "./support/installed.js";

const golden = (path) => project(`fixtures/golden/${path}`);
const allGolden = readdirSync(golden(""), { recursive: true });

function sumsOf(release) {
  const lines = readFileSync(golden(`${release}/SHA256SUMS`), "utf8")
    .trim()
    .split("\n");
  return new Map(lines.map((line) => line.split("  ").reverse()));
}

test("every golden frame gives the bytes that were stored", async () => {
  const frames = allGolden.filter((path) => path.endsWith(".bddz"));
  for (const path of frames) {
    const [release, ...rest] = path.replace(/\.bddz$/, "").split("/");
    const frame = await open(golden(path));
    assert.equal(frame.kind, "frame");
    assert.equal(sha256(await frame.read()), sumsOf(release).get(rest.slice(1).join("/")), path);
  }
  assert.ok(frames.length > 120);
});

test("every version in every golden archive has its checksum, and its diagram", async () => {
  let diagrams = 0;
  for (const path of allGolden.filter((path) => path.endsWith(".bdda"))) {
    const archive = await open(readFileSync(golden(path)));
    for (const entry of await archive.entries({ allVersions: true })) {
      assert.equal(sha256(await archive.read(entry)), entry.sha256, `${path} ${entry.name}`);
      if (entry.fingerprint !== null) {
        const facts = await (await archive.diagram(entry)).facts();
        assert.equal(facts.fingerprint, entry.fingerprint, `${path} ${entry.name}`);
        diagrams++;
      }
    }
  }
  assert.ok(diagrams > 40);
});

test("the first release's archives hold the originals", async () => {
  for (const codec of ["fast", "paper", "best"]) {
    const archive = await open(new Blob([readFileSync(golden(`v1/${codec}.bdda`))]));
    for (const [name, sum] of sumsOf("v1")) {
      assert.equal(sha256(await archive.read(name)), sum, `${codec} ${name}`);
    }
  }
});

test("each golden history lists as it did, as a whole and name by name", async () => {
  for (const name of ["v1/history", "v2/history", "v2/series"]) {
    const expected = JSON.parse(readFileSync(golden(`${name}.json`)));
    const archive = await open(golden(`${name}.bdda`));
    const listed = await archive.entries({ allVersions: true, allTypes: true });
    assert.equal(listed.length, expected.length);
    expected.forEach((entry, position) => {
      assert.deepEqual(listed[position], { ...listed[position], ...entry });
    });
    for (const latest of await archive.entries()) {
      const versions = listed.filter((it) => it.name === latest.name && it.type === "file");
      assert.deepEqual(await archive.versions(latest), versions);
    }
  }
});

test("the golden parity mends a burst over the header", async () => {
  const bytes = readFileSync(golden("v2/series.bdda"));
  bytes.fill(0, 0, Math.floor(bytes.length / 50));
  const archive = await open(bytes);
  const entries = await archive.entries({ allVersions: true });
  assert.ok(entries.some((entry) => entry.base !== null));
  for (const entry of entries) {
    assert.equal(sha256(await archive.read(entry)), entry.sha256);
  }
  assert.match(archive.warnings[0], /parity/);
});

test("the package has no dependencies, and its types check a program", () => {
  const installed = readdirSync(consumer.path("node_modules")).filter((it) => it[0] !== ".");
  assert.deepEqual(installed, ["bddarc"]);
  consumer.write(
    "program.ts",
    `import { open, type Entry } from "bddarc";
    const archive = await open(new Uint8Array());
    const entries: Entry[] = await archive.entries();
    const bytes: Uint8Array = await archive.read("a", { version: 1 });
    const count: bigint = await (await archive.diagram("a")).count({ Towbar: true });
    // @ts-expect-error A version is a number.
    await archive.read("a", { version: "1" });`,
  );
  const flags = "--noEmit --strict --module nodenext --target es2022 program.ts".split(" ");
  execFileSync(project("web/node_modules/.bin/tsc"), flags, {
    cwd: consumer.root,
    stdio: "inherit",
  });
});
