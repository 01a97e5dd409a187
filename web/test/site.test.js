// The site in Chromium: opening, browsing, looking and configuring.

import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { addMany, project } from "./support/files.js";
import {
  button,
  download,
  example,
  folder,
  host,
  link,
  pageTest,
  pick,
  shows,
  site,
} from "./support/site.js";

const bicycle = `${site}?url=example.bdda#entry=bicycle.bdd`;
const sample = (name) => project(`fixtures/samples/${name}`);

/** Returns the count that the command gives, as the page writes it. */
function countOf(assumptions = "", version = "") {
  const flags = assumptions ? ["--assume", assumptions] : [];
  const count = folder.run("count", `${example}:bicycle.bdd${version}`, ...flags);
  return BigInt(String(count)).toLocaleString("en");
}

function option(page, name) {
  return page.getByRole("listitem").filter({ has: page.getByRole("group", { name, exact: true }) });
}

async function showsCount(page, count) {
  await page.getByLabel("Solutions left").getByText(count, { exact: true }).waitFor();
}

pageTest("the example leads to a configurator without dead ends", async (page) => {
  await page.goto(site);
  await link(page, "Configure a bicycle").click();
  await showsCount(page, countOf());
  await button(option(page, "Size"), "M").click();
  await button(option(page, "Frame"), "carbon").click();
  await showsCount(page, countOf("Size=M,Frame=carbon"));
  await option(page, "Drive").getByText("Forced by Frame = carbon", { exact: true }).waitFor();

  await button(option(page, "Drive"), /^belt\s*, impossible/).click();
  await shows(page, "Drive = belt is ruled out by Frame = carbon.");
  await showsCount(page, countOf("Size=M,Frame=carbon"));
  await button(page, "Choose it anyway").click();
  await showsCount(page, countOf("Size=M,Drive=belt"));
  await button(option(page, "Size"), "L").click();
  await showsCount(page, countOf("Size=L,Drive=belt"));

  await button(page, "Reset").click();
  await showsCount(page, countOf());
  await button(page, "Undo").click();
  await showsCount(page, countOf("Size=L,Drive=belt"));
  await page.keyboard.press("Control+z");
  await page.keyboard.press("Control+z");
  await showsCount(page, countOf("Size=M,Frame=carbon"));

  await page.getByLabel("Search options").fill("hydraulic");
  await option(page, "Frame").waitFor({ state: "detached" });
  assert.equal(await page.getByRole("group").count(), 1);
});

pageTest("a link shares the choices and the random completion", async (page) => {
  await page.goto(`${bicycle}&view=configure`);
  await button(option(page, "Model"), "cargo").click();
  await button(page, "Complete at random").click();
  await shows(page, "one is picked at random");
  await showsCount(page, countOf("Model=cargo"));
  const result = JSON.parse((await download(page, "Download JSON")).bytes);
  assert.deepEqual(result.options[0], { name: "Model", value: "cargo", state: "chosen" });
  assert.equal(countOf(result.options.map((it) => `${it.name}=${it.value}`).join()), "1");

  const other = await page.context().newPage();
  await other.goto(page.url());
  await showsCount(other, countOf("Model=cargo"));
  assert.deepEqual(JSON.parse((await download(other, "Download JSON")).bytes), result);
  const csv = await download(other, "Download CSV");
  assert.equal(csv.name, "bicycle-configuration.csv");
  assert.match(String(csv.bytes), /\r\nMotor,mid-drive,forced\r\n/);
});

pageTest("choices that a version does not allow are left out, with a note", async (page) => {
  await page.goto(`${bicycle}&view=configure&version=1&c.Model=cargo&c.Frame=carbon&c.Drive=belt`);
  await shows(page, "does not allow Model = cargo and Drive = belt");
  await showsCount(page, countOf("Frame=carbon", "@1"));
  await page.getByLabel("Version").selectOption({ index: 0 });
  await showsCount(page, countOf("Model=cargo,Drive=belt"));
});

pageTest("the keyboard alone opens an entry and makes a choice", async (page) => {
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((it) => it.matches(":focus"))); presses++) {
      assert.ok(presses < 40);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("Enter");
  };
  await page.goto(site);
  await tabTo(link(page, "Browse the archive"));
  await tabTo(link(page, "bicycle.bdd"));
  await tabTo(link(page, "Configure"));
  await tabTo(button(option(page, "Model"), "road"));
  await showsCount(page, countOf("Model=road"));
  assert.equal(await page.locator(":focus").innerText(), "road");
});

pageTest("an entry shows its facts, its history and a comparison", async (page) => {
  await page.goto(bicycle);
  await shows(page, countOf());
  await shows(page, folder.json("info --json", `${example}:bicycle.bdd`).fingerprint);
  await page.getByRole("img", { name: /Nodes on each level/ }).hover();
  await shows(page, /^Level \d+: \w+\[\d\], \d+ nodes/);

  await link(page, "History").click();
  for (const version of [1, 2, 3, 4]) {
    await shows(page.getByRole("row", { name: `Version ${version}` }), countOf("", `@${version}`));
  }
  await shows(page, "spring-2025");
  const plot = page.getByRole("img", { name: "Solutions of each version" });
  assert.equal(await plot.locator("circle").count(), 4);

  await link(page, "Compare").click();
  await page.getByLabel("From").selectOption({ index: 2 });
  await page.getByLabel("A variable that one side lacks is").selectOption("false");
  const versions = [`${example}:bicycle.bdd@2`, `${example}:bicycle.bdd`];
  const [root] = folder.json("diff --explain --json --missing false", ...versions).roots;
  await shows(page, "Version 4 has both gained and lost solutions");
  await shows(page, BigInt(root.gained).toLocaleString("en"));
  await shows(page, BigInt(root.lost).toLocaleString("en"));
  await shows(page, "Trailer hitch");

  await link(page, "example.bdda").click();
  await link(page, "parts/drivetrain.bdd").click();
  const drawing = page.getByLabel("Drawing of the diagram");
  await shows(drawing, "Hub gears");
  const { nodes } = folder.json("info --json", `${example}:parts/drivetrain.bdd`);
  assert.equal(await drawing.locator("circle").count(), nodes - 2);
  await page.goBack();
  await link(page, "README.txt").click();
  await shows(page, "made-up bicycle maker");
});

pageTest("downloads have the command's bytes", async (page) => {
  await page.goto(`${bicycle}&view=download&version=2`);
  const original = await download(page, /^Download bicycle.bdd/);
  const bytes = folder.run("cat --version 2", example, "bicycle.bdd");
  assert.deepEqual(original, { name: "bicycle.bdd", bytes });
  const converted = await download(page, "Convert and download");
  assert.equal(converted.name, "bicycle.dddmp");
  assert.deepEqual(
    converted.bytes,
    folder.run("convert --to dddmp -o -", folder.write("b", bytes)),
  );

  await button(page, "Open another file").click();
  await pick(page, sample("dddmp/adder.dddmp"));
  await link(page, "Download").click();
  await page.getByLabel("Format").selectOption("BuDDy and JavaBDD");
  await button(page, "Convert and download").click();
  await shows(page, "That format cannot hold this diagram");
  await page.getByLabel("Root").selectOption({ index: 3 });
  const expected = folder.run("convert --to buddy --root 2 -o -", sample("dddmp/adder.dddmp"));
  assert.deepEqual((await download(page, "Convert and download")).bytes, expected);
});

pageTest("a long listing has pages, a search and an order", async (page) => {
  addMany(folder, "many.bdda", 1200);
  folder.write("zebra.txt", "stripes ".repeat(100));
  folder.run("add many.bdda zebra.txt --tag verdict=Unsafe");
  await page.goto(`${site}?url=many.bdda`);
  await shows(page, "1–50 of 1,201");
  await button(page, "Next").click();
  await shows(page, "51–100 of 1,201");
  await page.getByLabel("Search names and tags").fill("001/ job-119");
  await shows(page, "1–10 of 10");
  await page.getByLabel("Search names and tags").fill("verdict=unsafe");
  await shows(page, "1–1 of 1");
  await page.getByLabel("Search names and tags").fill("");
  await page.getByLabel("Sort by").selectOption("Largest first");
  await shows(page, "1–50 of 1,201");
  await shows(page.getByRole("row").nth(1), "zebra.txt");
});

pageTest("local files are picked or dropped, and never leave the machine", async (page) => {
  await page.goto(site);
  await pick(page, example);
  await link(page, "bicycle.bdd").click();
  await link(page, "Configure").click();
  await button(option(page, "Model"), "road").click();
  await showsCount(page, countOf("Model=road"));
  await page.reload();
  await shows(page, "a file on your machine");
  await pick(page, example);
  await showsCount(page, countOf("Model=road"));

  const frame = [...readFileSync(project("fixtures/golden/v2/frames/whole/buddy.bdd.bddz"))];
  const dataTransfer = await page.evaluateHandle((bytes) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(bytes)], "dropped.bdd.bddz"));
    return transfer;
  }, frame);
  await page.dispatchEvent("body", "drop", { dataTransfer });
  await page.getByRole("heading", { name: "dropped.bdd" }).waitFor();
  await shows(page, "Nodes on each level");
  await page.goBack();
  await showsCount(page, countOf("Model=road"));

  const asked = new Set(host.requests.map(({ path }) => path.replace("/some/where/", "")));
  const own = ["", "app.css", "app.js", "bddarc.wasm", "icon.svg", "worker.js"];
  assert.deepEqual([...asked].sort(), own);
});

pageTest("a tool's file can be configured by numbers, and be given names", async (page) => {
  await page.goto(site);
  await pick(page, sample("buddy/queens-6.bdd"));
  await link(page, "Configure").click();
  await showsCount(page, "4");
  await shows(option(page, "Variable 0"), "Always so");
  const squares = Array.from(
    { length: 36 },
    (_, at) => "abcdef"[at % 6] + (1 + Math.floor(at / 6)),
  );
  await pick(page, folder.write("short.names", "a1\n"), "Add names");
  await shows(page, "These names do not fit the diagram");
  await button(page, "Go on without these names").click();
  await pick(page, folder.write("queens.names", squares.join("\n")), "Add names");
  await button(option(page, "b1"), "yes").click();
  await showsCount(page, "1");
  await shows(option(page, "d2"), "Forced by b1 = yes");
});

pageTest("names and tags are text, and never markup or formulas", async (page) => {
  const markup = "<img src=x onerror=alert(1)>";
  const name = `${markup}&#\u202e.bdd`;
  folder.write(name, "2 2\n0 1 \n4 1 0 1\n5 0 4 1\n");
  const options = [
    { name: markup, variables: [0], values: ["=1+1", "<b>b</b>"] },
    { name: "__proto__", variables: [1] },
  ];
  folder.write(`${name}.names`, JSON.stringify({ options }));
  folder.run("add markup.bdda --tag", `<i>key</i>=${markup}`, name, `${name}.names`);
  await page.goto(`${site}?url=markup.bdda`);
  await shows(page, `<i>key</i>=${markup}`);
  await link(page, `${markup}&#\\u{202e}.bdd`).click();
  await shows(page.getByLabel("Drawing of the diagram"), "<img src=x");
  await link(page, "Configure").click();
  await button(option(page, markup), "=1+1").click();
  await page.reload();
  await shows(option(page, "__proto__"), `Forced by ${markup} = =1+1`);
  await showsCount(page, "1");
  assert.equal(await page.locator("main :is(img, i, b)").count(), 0);
  assert.match(String((await download(page, "Download CSV")).bytes), /,'=1\+1,chosen/);
});

pageTest("another page can embed the configurator, or a preset archive opens", async (page) => {
  const frame = `<iframe src="./?url=example.bdda&embed#entry=bicycle.bdd&view=configure"></iframe>`;
  folder.write("shop.html", frame.replace("<iframe", '<iframe width="900" height="600"'));
  await page.goto(`${site}shop.html`);
  const embedded = page.frameLocator("iframe");
  await showsCount(embedded, countOf());
  assert.equal(await button(embedded, "Open another file").count(), 0);

  const index = readFileSync(project("web/dist/site/index.html"), "utf8");
  folder.write("preset.html", index.replace('content=""', 'content="example.bdda"'));
  await page.goto(`${site}preset.html`);
  await link(page, "bicycle.bdd").click();
  await shows(page, countOf());
});

pageTest("the manual's own configurator works with the package's files", async (page) => {
  const manual = readFileSync(project("docs/browser.md"), "utf8");
  folder.write("own.html", /```html\n(<!doctype.*?)```/s.exec(manual)[1]);
  cpSync(project("web/dist/package"), folder.path("bddarc"), { recursive: true });
  await page.goto(`${site}own.html`);
  await page.locator("[name=Frame]").selectOption("carbon");
  await page.locator("[name=Mudguards]").selectOption("true");
  await shows(page, `${countOf("Frame=carbon,Mudguards=1").replaceAll(",", "")} left`);
  assert.equal(await page.locator("[name=Drive]").inputValue(), "chain");
});

pageTest(
  "no view is wider than a small phone",
  async (page) => {
    for (const [address, text] of [
      [site, "Try an example"],
      [`${site}?url=example.bdda`, "README.txt"],
      [bicycle, "Fingerprint"],
      [`${bicycle}&view=configure`, "Mudguards"],
      [`${bicycle}&view=history`, countOf()],
      [`${bicycle}&view=compare`, "Gained"],
      [`${bicycle}&view=download`, "In another format"],
    ]) {
      await page.goto(address);
      await shows(page, text);
      assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= 320, address);
    }
  },
  { viewport: { width: 320, height: 640 }, colorScheme: "dark" },
);
