// The site in Chromium, when a file, a host or the browser is at fault.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { noise, project, randomBuddyFile } from "./support/files.js";
import {
  button,
  folder,
  host,
  link,
  otherHost,
  pageTest,
  pick,
  shows,
  site,
} from "./support/site.js";

folder.write("model.bdd", randomBuddyFile({ levels: 60, width: 2000 }));
folder.write("noise", noise(1 << 20, 1));
folder.run("add a.bdda model.bdd --codec best");
folder.run("add a.bdda noise --codec fast");
const nodes = folder.json("info --json model.bdd").nodes.toLocaleString("en");
const elsewhere = `${site}?url=${otherHost.origin}/a.bdda#entry=model.bdd`;

async function showsFailure(page, ...texts) {
  for (const text of texts) {
    await shows(page.getByRole("alert"), text);
  }
}

pageTest("damage is mended with a note, or else explained", async (page) => {
  folder.damage("a.bdda", "burst.bdda", 5000, 300);
  await page.goto(`${site}?url=burst.bdda#entry=model.bdd`);
  await shows(page, nodes);
  await shows(page, "read right with the help of its parity");

  await button(page, "Open another file").click();
  await pick(page, folder.damage("a.bdda", "ruined.bdda", 5000, 400_000));
  await showsFailure(page, "This file is damaged", "bddarc recover", "ruined.bdda");
});

pageTest("a file that is no diagram, and one that is missing", async (page) => {
  await page.goto(site);
  await pick(page, folder.path("noise"));
  await showsFailure(page, "This is not a decision diagram", "Choose a .bdda archive", "noise: ");
  await button(page, "Choose another file").click();
  await page.getByLabel("Address of a file").fill("index.html");
  await button(page, "Open address").click();
  await showsFailure(page, "it is a web page");
  await page.goto(`${site}?url=nothing.bdda`);
  await showsFailure(page, "The host did not send the file", "404");
  await page.goto(`${site}?url=a.bdda#entry=nothing`);
  await showsFailure(page, "The archive has no such entry");
  await link(page, "Show all entries").click();
  await shows(page, "model.bdd");
});

pageTest("a diagram without solutions cannot be configured", async (page) => {
  folder.write("false.bdd", "0 0 0\n");
  await page.goto(`${site}?url=false.bdd#view=configure`);
  await showsFailure(page, "There is nothing to configure");
  await button(page, "Open another file").click();
  await pick(page, project("fixtures/golden/v2/frames/whole/add.dddmp.bddz"));
  await shows(page, "Multi-terminal diagram");
  await link(page, "Configure").click();
  await showsFailure(page, "This diagram has no solutions to work with");
});

pageTest("a host without CORS is told from one that is down", async (page) => {
  await page.goto(elsewhere);
  await showsFailure(page, "The host does not let this page read the file", "Download the file");
  otherHost.reset({ fault: "down" });
  await button(page, "Try again").click();
  await showsFailure(page, "The connection failed");
  otherHost.reset({ cors: "exposed" });
  await button(page, "Try again").click();
  await shows(page, nodes);
});

pageTest("another origin is read by ranges, even if it hides their header", async (page) => {
  otherHost.reset({ cors: "bare" });
  await page.goto(elsewhere);
  await shows(page, nodes);
  assert.ok(otherHost.requests.reduce((sum, { length }) => sum + length, 0) < 600_000);
});

for (const ranges of ["gzip", "ignored"]) {
  pageTest(`another origin whose ranges are ${ranges} is downloaded whole`, async (page) => {
    otherHost.reset({ cors: "bare", ranges });
    await page.goto(elsewhere);
    await shows(page, nodes);
    await shows(page, "all of it was downloaded");
  });
}

pageTest("after a lost connection the page goes on where it was", async (page) => {
  await page.goto(`${site}?url=a.bdda`);
  await link(page, "model.bdd").waitFor();
  host.reset({ fault: "cut" });
  await link(page, "model.bdd").click();
  await showsFailure(page, "The connection failed", "Check your connection", "was lost");
  host.reset();
  await button(page, "Try again").click();
  await shows(page, nodes);
});

pageTest("an archive that changes on the host asks for a reload", async (page) => {
  folder.write("live.bdda", folder.read("a.bdda"));
  await page.goto(`${site}?url=live.bdda`);
  await link(page, "model.bdd").waitFor();
  folder.run("add live.bdda", folder.write("more", "more"));
  await link(page, "model.bdd").click();
  await showsFailure(page, "The archive has changed on the host");
  await button(page, "Reload").click();
  await shows(page, nodes);
});

pageTest("work shows its progress, and cancelling ends the worker", async (page) => {
  await page.goto(`${site}?url=a.bdda`);
  await link(page, "model.bdd").waitFor();
  host.reset({ fault: "stall" });
  await page.waitForTimeout(100);
  await link(page, "model.bdd").click();
  await shows(page, /KiB of .* KiB read/);
  const closed = new Promise((resolve) => page.workers()[0].once("close", resolve));
  await button(page, "Cancel").click();
  await closed;
  await showsFailure(page, "Cancelled");
  host.reset();
  await button(page, "Try again").click();
  await shows(page, nodes);
});

pageTest("a diagram beyond the device's memory is refused", async (page) => {
  await page.addInitScript(() => {
    Object.defineProperty(Navigator.prototype, "deviceMemory", { get: () => 2 ** -7 });
  });
  await page.goto(`${site}?url=a.bdda#entry=model.bdd`);
  await showsFailure(
    page,
    "This is too large for the browser",
    "bddarc command",
    "budget is 4 MiB",
  );
});

pageTest("a large diagram explains a forced value when it is asked", async (page) => {
  // Variable 0 forces variable 1, and the random diagram hangs below them.
  const lines = randomBuddyFile({ levels: 80, width: 2000 }).trim().split("\n").slice(2);
  const shifted = lines.map((line) => line.replace(/ \d+/, (level) => ` ${Number(level) + 2}`));
  const top = lines.length + 1;
  shifted.push(`${top + 1} 1 0 ${top}`, `${top + 2} 0 ${top} ${top + 1}`);
  const order = Array.from({ length: 82 }, (_, level) => level).join(" ");
  folder.write("forcing.bdd", `${shifted.length} 82\n${order}\n${shifted.join("\n")}\n`);
  await page.goto(`${site}?url=forcing.bdd#view=configure&c.5=1&c.0=1`);
  await button(page, "Why?").click();
  await page.getByText("Forced by Variable 0 = yes", { exact: true }).waitFor();
  await shows(page, /Show all \d+ digits/);
});

pageTest("opened from a folder, the page says that it needs a server", async (page) => {
  await page.goto(pathToFileURL(project("web/dist/site/index.html")).href);
  await link(page, "Browse the archive").click();
  await showsFailure(page, "This browser cannot run bddarc", "web server");
});
