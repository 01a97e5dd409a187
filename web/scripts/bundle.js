// Puts the npm package and the site together in dist/, from the module that the argument names.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { writeExample } from "../example/archive.js";

const wasm = process.argv[2];
const [, version] = /^version = "(.*)"$/m.exec(readFileSync("../Cargo.toml", "utf8"));
const run = (command, ...args) => execFileSync(command, args, { stdio: "inherit" });

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist/site", { recursive: true });

run("node_modules/.bin/tsc", "--project", "package");
const { name, ...manifest } = JSON.parse(readFileSync("package/package.json", "utf8"));
writeFileSync("dist/package/package.json", JSON.stringify({ name, version, ...manifest }, null, 2));
copyFileSync(wasm, "dist/package/bddarc.wasm");
copyFileSync("package/README.md", "dist/package/README.md");
for (const license of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  copyFileSync(`../${license}`, `dist/package/${license}`);
}
run("npm", "pack", "./dist/package", "--pack-destination", "dist", "--silent");

const common = { bundle: true, minify: true, target: ["chrome111", "firefox114", "safari16.4"] };
const preact = readFileSync("node_modules/preact/LICENSE", "utf8");
const banner = { js: `/*! This file includes Preact.\n\n${preact}*/` };
// The page's script is no module, so that it still runs from a folder and can say why that fails.
await build({ ...common, entryPoints: ["site/main.tsx"], outfile: "dist/site/app.js", banner });
await build({ ...common, entryPoints: ["site/styles/app.css"], outfile: "dist/site/app.css" });
await build({
  ...common,
  entryPoints: ["site/worker/main.ts"],
  outfile: "dist/site/worker.js",
  format: "esm",
});
copyFileSync(wasm, "dist/site/bddarc.wasm");
copyFileSync("site/index.html", "dist/site/index.html");
copyFileSync("site/icon.svg", "dist/site/icon.svg");
writeExample("dist/site/example.bdda", process.env.BDDARC);

console.log(`The site is in web/dist/site, and the package is web/dist/${name}-${version}.tgz.`);
