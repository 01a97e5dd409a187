// The installed package reads from web hosts, whatever they do to ranges.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { addMany, Folder, noise, randomBuddyFile, sha256 } from "./support/files.js";
import { Host } from "./support/host.js";
import { open } from "./support/installed.js";

const folder = new Folder();
const host = await Host.start({ "/": [folder.root] });
after(() => host.stop());

const content = noise(3 << 20, 1);
folder.write("noise", content);
folder.run("add a.bdda noise --codec fast");
const names = addMany(folder, "a.bdda", 5000);
const url = `${host.origin}/a.bdda`;
const length = folder.read("a.bdda").length;

const bytesSent = () => host.requests.reduce((sum, request) => sum + request.length, 0);

test("one entry takes a few small requests, and the listing skips a large file", async () => {
  for (const name of [names[0], names[2345], names.at(-1)]) {
    host.reset();
    const archive = await open(new URL(url));
    assert.equal(await (await archive.diagram(name)).count(), 1n);
    assert.ok(host.requests.length <= 8 && bytesSent() < 400_000, JSON.stringify(host.requests));
    assert.deepEqual(archive.warnings, []);
  }
  host.reset();
  assert.deepEqual(await (await open(url)).entries(), folder.json("list --json a.bdda"));
  assert.ok(host.requests.length <= 10 && bytesSent() < length - (2 << 20));
});

for (const [habits, isDownloaded] of [
  [{ ranges: "ignored" }, true],
  [{ ranges: "gzip" }, true],
  [{ ranges: "unmarked" }, true],
  [{ ranges: "wrong" }, true],
  [{ ranges: "short" }, false],
  [{ ranges: "no-length" }, false],
  [{ etags: "varying" }, false],
  [{ status: [503, 429] }, false],
]) {
  test(`it reads from a host with ${JSON.stringify(habits)}`, async () => {
    host.reset(habits);
    const archive = await open(url);
    assert.equal(sha256(await archive.read("noise")), sha256(content));
    assert.equal(archive.warnings.length, Number(isDownloaded));
    assert.ok(bytesSent() < 2.1 * length);
  });
}

test("bases and the parity work by ranges", async () => {
  folder.run("add series.bdda noise --codec fast");
  for (let variant = 0; variant < 3; variant++) {
    folder.write("model.bdd", randomBuddyFile({ levels: 60, width: 1000, variant }));
    folder.run("add series.bdda model.bdd --codec best");
  }
  const stored = folder.read("series.bdda");
  const firstFrame = stored.indexOf(folder.run("compress -o - --codec fast noise").subarray(-36));
  folder.damage("series.bdda", "burst.bdda", firstFrame + 30_000, 500);
  host.reset();
  const archive = await open(`${host.origin}/burst.bdda`);
  assert.notEqual((await archive.entry("model.bdd")).base, null);
  assert.deepEqual(Buffer.from(await archive.read("model.bdd")), folder.read("model.bdd"));
  assert.match(archive.warnings.join(), /parity/);
});

test("a lone file finds its names beside it", async () => {
  host.reset();
  folder.write("and.bdd", "2 2\n0 1 \n4 1 0 1\n5 0 0 4\n");
  folder.run("compress and.bdd -o and.bddz");
  folder.write("and.bdd.names", "A\nB\n");
  const forcedIn = async (name) =>
    (await (await open(`${host.origin}/${name}`)).diagram()).forced();
  assert.deepEqual(await forcedIn("and.bdd?signature=1"), { A: true, B: true });
  assert.deepEqual(await forcedIn("and.bddz"), { 0: true, 1: true });
});

test("a lost connection is no damage, and the archive works again after it", async () => {
  host.reset();
  const archive = await open(url);
  for (const fault of ["cut", "down"]) {
    host.reset({ fault });
    await assert.rejects(archive.read("noise"), { code: "network", message: /^a.bdda: / });
  }
  host.reset();
  assert.equal(sha256(await archive.read("noise")), sha256(content));
  assert.deepEqual(archive.warnings, []);
});

test("a signal cancels a fetch", async () => {
  host.reset();
  const archive = await open(url);
  host.reset({ fault: "stall" });
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  await assert.rejects(archive.read("noise", options), { name: "AbortError" });
});

test("a missing, an empty and a changed file each have their error", async () => {
  host.reset();
  const missing = open(`${host.origin}/nothing.bdda?secret=1`);
  await assert.rejects(missing, { code: "http", status: 404, message: /^nothing.bdda: [^?]*$/ });
  folder.write("empty.bdda", "");
  await assert.rejects(open(`${host.origin}/empty.bdda`), { code: "not-a-diagram" });

  for (const ranges of [undefined, "no-length"]) {
    host.reset({ ranges });
    folder.write("live.bdda", folder.read("a.bdda"));
    const archive = await open(`${host.origin}/live.bdda`);
    folder.run("add live.bdda", folder.write("more", "more"));
    await assert.rejects(archive.read("noise"), { code: "changed" });
  }
});
