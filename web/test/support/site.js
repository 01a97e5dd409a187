// The built site in a subdirectory of a host, beside a folder of files, with a browser to visit it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { launch } from "./browser.js";
import { Folder, project } from "./files.js";
import { Host } from "./host.js";

const PATIENCE_MS = 30_000;

export const folder = new Folder();
export const host = await Host.start({ "/some/where/": [project("web/dist/site"), folder.root] });
/** This serves the same folder from another origin. */
export const otherHost = await Host.start({ "/": [folder.root] });
export const site = `${host.origin}/some/where/`;
export const example = project("web/dist/site/example.bdda");

const browser = await launch();
after(async () => {
  await browser.close();
  host.stop();
  otherHost.stop();
});

/** Runs a test on a new page. It also fails if the page throws, or asks anything of another host. */
export function pageTest(name, run, contextOptions = {}) {
  test(name, async () => {
    host.reset();
    otherHost.reset();
    const context = await browser.newContext({ locale: "en-GB", ...contextOptions });
    context.setDefaultTimeout(PATIENCE_MS);
    const faults = [];
    context.on("weberror", (error) => faults.push(error.error()));
    context.on("console", (message) => {
      if (message.text().includes("Content Security Policy")) {
        faults.push(message.text());
      }
    });
    context.on("request", (request) => {
      const { protocol, origin } = new URL(request.url());
      if (protocol !== "file:" && origin !== host.origin && origin !== otherHost.origin) {
        faults.push(request.url());
      }
    });
    try {
      await run(await context.newPage());
      assert.deepEqual(faults, []);
    } finally {
      await context.close();
    }
  });
}

/** Waits until the page, or a part of it, shows a text. */
export async function shows(scope, text) {
  await scope.getByText(text).filter({ visible: true }).first().waitFor();
}

export function button(scope, name) {
  return scope.getByRole("button", { name, exact: typeof name === "string" });
}

export function link(scope, name) {
  return scope.getByRole("link", { name, exact: true });
}

/** Picks files through the browser's dialog. */
export async function pick(page, files, label = "Choose a file") {
  const chooser = page.waitForEvent("filechooser");
  await button(page, label).click();
  await (await chooser).setFiles(files);
}

/** Clicks a button, and returns the name and the bytes of the download that it starts. */
export async function download(page, name) {
  const started = page.waitForEvent("download");
  await button(page, name).click();
  const file = await started;
  return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
}
