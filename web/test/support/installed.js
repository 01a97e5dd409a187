// The packed package, installed in a project outside the checkout as a user would install it.

import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Folder, project } from "./files.js";

export const consumer = new Folder();

const packed = readdirSync(project("web/dist")).find((name) => name.endsWith(".tgz"));
consumer.write("package.json", JSON.stringify({ private: true, type: "module" }));
execFileSync("npm", ["install", "--offline", "--no-audit", project(`web/dist/${packed}`)], {
  cwd: consumer.root,
});

const entryPoint = consumer.write("main.js", 'export * from "bddarc";');
export const { open, diff, BddarcError } = await import(pathToFileURL(entryPoint));
