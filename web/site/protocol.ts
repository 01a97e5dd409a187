/** The messages between the page and its worker. */

import type { ErrorCode, Progress } from "bddarc";
import type { api } from "./worker/api.js";

/**
 * Every request says in full what it is about, and the worker only caches what it has opened. So
 * the page can terminate the worker at any moment, and send the next request to a new one.
 */
export interface FileRef {
  /** This differs each time that a file is opened. */
  id: number;
  source: File | string;
  /** The memory budget in bytes. */
  memory: number | undefined;
}

/** One version of one entry, and how its diagram is to be read. */
export interface Subject {
  file: FileRef;
  /** A frame or a tool's file has only one entry, which needs no name. */
  name?: string | undefined;
  /** These are the bytes of a name that is not UTF-8. */
  hex?: string | undefined;
  version?: number | undefined;
  kind?: "bdd" | "zdd" | undefined;
  names?: File | undefined;
  root?: number | undefined;
}

/** The name of an option and of its value. A variable's value is "0" or "1". */
export type Choice = [name: string, value: string];

export interface Failure {
  code: ErrorCode | "cancelled" | "unsupported-browser";
  message: string;
  status?: number | undefined;
}

export type Method = keyof typeof api;
export type Arguments<M extends Method> = Parameters<(typeof api)[M]>[0];
export type Result<M extends Method> = Awaited<ReturnType<(typeof api)[M]>>;

export interface Request {
  method: Method;
  args: unknown;
}

export type Message =
  { progress: Progress } | { result: unknown; warnings: string[] } | { failure: Failure };

export function subjectKey({ file, name, hex, version, kind, names }: Subject): string {
  const namesKey = names && [names.name, names.size, names.lastModified];
  return JSON.stringify([file.id, name, hex, version, kind, namesKey]);
}
