/** Node's files, reached in a way that leaves bundlers for the browser nothing to resolve. */

type Files = typeof import("node:fs/promises");

export const isNode = typeof process === "object" && typeof process.versions?.node === "string";

export function nodeFiles(): Promise<Files> {
  const name = ["node", "fs/promises"].join(":");
  return import(/* webpackIgnore: true */ /* @vite-ignore */ name);
}
