// Measures what web/build has made, in Chromium and beside the native command:
//
//     node web/benchmark.js target/release/bddarc FILE [--only size|decode|choice|requests]
//
// FILE is a large BDD. The targets are set for renault.bdd.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { launch } from "./test/support/browser.js";
import { addMany, Folder, project, randomNumbers } from "./test/support/files.js";
import { Host } from "./test/support/host.js";

const DECODE_RUNS = 7;
const CLICKS = 30;
const ENTRIES = 100_000;
const LOOKUPS = 25;

const { positionals, values: flags } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" } },
});
if (positionals.length !== 2) {
  console.error("usage: node web/benchmark.js BDDARC FILE [--only size|decode|choice|requests]");
  process.exit(2);
}
const folder = new Folder(positionals[0]);
const file = resolve(positionals[1]);
const host = await Host.start({
  "/package/": [project("web/dist/package")],
  "/": [project("web/dist/site"), folder.root],
});
const browser = await launch();
const targets = [];

function target(name, measured, limit, unit) {
  const verdict = measured <= limit ? "met" : "MISSED";
  targets.push(`${verdict}: ${name}: ${+measured.toFixed(2)} ${unit} (at most ${limit})`);
}

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

function printTable(title, head, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  const rule = `|---|${"--:|".repeat(head.length - 1)}`;
  console.log([`\n${title}\n`, line(head), rule, ...rows.map(line)].join("\n"));
}

/** Opens an empty page, in which the package is the global `bddarc`. */
async function packagePage() {
  folder.write("empty.html", "<!doctype html><title>benchmark</title>");
  const page = await browser.newPage();
  await page.goto(`${host.origin}/empty.html`);
  await page.evaluate(async () => {
    globalThis.bddarc = await import("/package/index.js");
  });
  return page;
}

function size() {
  const rows = ["bddarc.wasm", "app.js", "worker.js", "app.css"].map((name) => {
    const bytes = readFileSync(project(`web/dist/site/${name}`));
    return [name, bytes.length, gzipSync(bytes, { level: 9 }).length];
  });
  printTable("Bytes of the site", ["File", "Plain", "gzip -9"], rows);
  target("the module, gzipped", rows[0][2] / 1000, 600, "kB");
}

/** Both sides decode a frame to the file's bytes and check its SHA-256, and they take turns. */
async function decode() {
  const rows = [];
  for (const codec of ["best", "paper", "fast"]) {
    folder.run(`compress --codec ${codec} -o ${codec}.bddz`, file);
    const args = ["decompress", "--threads", "1", "-o", "-", folder.path(`${codec}.bddz`)];
    const page = await packagePage();
    await page.evaluate(async (url) => {
      globalThis.frame = await bddarc.open(await (await fetch(url)).arrayBuffer());
    }, `${codec}.bddz`);
    const [native, wasm] = [[], []];
    for (let run = 0; run < DECODE_RUNS; run++) {
      const start = performance.now();
      execFileSync(folder.command, args, { stdio: "ignore" });
      native.push(performance.now() - start);
      wasm.push(
        await page.evaluate(async () => {
          const start = performance.now();
          await frame.read();
          return performance.now() - start;
        }),
      );
    }
    await page.close();
    const ratio = median(wasm) / median(native);
    const times = [median(native), median(wasm), wasm[0]].map(Math.round);
    rows.push([codec, ...times, ratio.toFixed(2)]);
    target(`decoding ${codec}`, ratio, 2, "times the native time");
  }
  const head = ["Codec", "Native, one thread", "Chromium", "Its first run", "Ratio"];
  printTable(`Milliseconds to decode ${basename(file)}, median of ${DECODE_RUNS}`, head, rows);
}

/** This runs in the page. It clicks an open value, and times the frame that shows what follows. */
async function timeClick(number) {
  const list = document.querySelector(".options");
  const open = list.querySelectorAll(".option.open .value:not(.impossible)");
  if (open.length === 0) {
    [...document.querySelectorAll("button")].find((it) => it.textContent === "Reset").click();
    return undefined;
  }
  const value = open[number % open.length];
  const waitFor = (isDone) =>
    new Promise((resolve) => {
      const observer = new MutationObserver(() => isDone() && resolve(observer.disconnect()));
      observer.observe(document.body, { subtree: true, attributes: true });
    });
  const start = performance.now();
  const isShown = () => value.classList.contains("chosen");
  const shown = waitFor(isShown);
  const counted = waitFor(() => isShown() && !document.querySelector(".stale"));
  value.click();
  await shown;
  // A message that is posted from an animation frame arrives once that frame is painted.
  await new Promise((resolve) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = resolve;
    requestAnimationFrame(() => channel.port2.postMessage(null));
  });
  const forced = performance.now() - start;
  await counted;
  return [forced, performance.now() - start];
}

async function choice() {
  folder.run("compress -o model.bddz", file);
  const page = await browser.newPage();
  await page.goto(`${host.origin}/?url=model.bddz#view=configure`);
  const random = randomNumbers(1);
  const times = [];
  while (times.length < CLICKS) {
    await page.waitForFunction(
      () => document.querySelector(".tally") && !document.querySelector(".stale"),
    );
    await page.waitForTimeout(200);
    const time = await page.evaluate(timeClick, random(1 << 20));
    if (time !== undefined) {
      times.push(time);
    }
  }
  await page.close();
  const rows = ["What is forced is painted", "The count is there"].map((name, column) => {
    const all = times.map((time) => time[column]);
    return [name, ...[all[0], median(all), Math.max(...all)].map(Math.round)];
  });
  const title = `Milliseconds from a click in the site's configurator, over ${CLICKS} random choices`;
  printTable(title, ["", "First", "Median", "Slowest"], rows);
  target("the slowest choice shows what is forced", rows[0][3], 50, "ms");
}

async function requests() {
  const names = addMany(folder, "many.bdda", ENTRIES);
  const page = await packagePage();
  const ways = {
    "`read`": (name) =>
      page.evaluate(async (name) => void (await (await bddarc.open("many.bdda")).read(name)), name),
    "`diagram`": (name) =>
      page.evaluate(
        async (name) => void (await (await bddarc.open("many.bdda")).diagram(name)),
        name,
      ),
    "A link into the site": async (name) => {
      await page.goto("about:blank");
      await page.goto(`${host.origin}/?url=many.bdda#entry=${name}`);
      await page.getByText("Fingerprint").waitFor();
    },
  };
  const rows = [];
  for (const [way, openEntry] of Object.entries(ways)) {
    const random = randomNumbers(1);
    const [counts, lengths] = [[], []];
    for (let lookup = 0; lookup < LOOKUPS; lookup++) {
      host.reset();
      await openEntry(names[random(ENTRIES)]);
      const made = host.requests.filter(({ path }) => path === "/many.bdda");
      counts.push(made.length);
      lengths.push(made.reduce((sum, { length }) => sum + length, 0));
    }
    rows.push([way, median(counts), Math.max(...counts), Math.round(median(lengths) / 1000)]);
  }
  const megabytes = Math.round(folder.read("many.bdda").length / 1e6);
  const title = `Opening one of ${ENTRIES} entries (${megabytes} MB) by URL, over ${LOOKUPS} names`;
  printTable(title, ["", "Requests, median", "At most", "kB, median"], rows);
  target("opening one entry", Math.max(...rows.map((row) => row[2])), 8, "requests");
  await listing(page);
}

async function listing(page) {
  await page.addInitScript(() => {
    globalThis.longestTask = 0;
    const note = (task) => {
      globalThis.longestTask = Math.max(globalThis.longestTask, task.duration);
    };
    new PerformanceObserver((list) => list.getEntries().forEach(note)).observe({
      type: "longtask",
    });
  });
  await page.goto("about:blank");
  const timed = async (act, text) => {
    const start = performance.now();
    await act();
    await page.waitForFunction(
      (it) => document.querySelector(".pager")?.textContent.includes(it),
      text,
    );
    return Math.round(performance.now() - start);
  };
  const all = ENTRIES.toLocaleString("en");
  const rows = [
    ["The list appears", await timed(() => page.goto(`${host.origin}/?url=many.bdda`), all)],
    ["A search", await timed(() => page.getByRole("searchbox").fill("job-7777"), "of 11")],
    ["The page's longest pause, if above 50", Math.round(await page.evaluate(() => longestTask))],
  ];
  printTable(`Milliseconds to browse ${ENTRIES} entries`, ["", "Time"], rows);
}

try {
  console.log(`Chromium ${browser.version()}`);
  for (const [name, part] of Object.entries({ size, decode, choice, requests })) {
    if (flags.only === undefined || flags.only === name) {
      await part();
    }
  }
  console.log(`\nTargets\n\n${targets.join("\n")}`);
} finally {
  await browser.close();
  host.stop();
}
