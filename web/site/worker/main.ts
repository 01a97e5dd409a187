/** The worker. It gets one request at a time, and answers with progress and then a result. */

import { BddarcError, type Progress, type TaskOptions } from "bddarc";
import type { Failure, Message, Request } from "../protocol.js";
import { api } from "./api.js";
import { currentWarnings } from "./opened.js";

const PROGRESS_INTERVAL_MS = 80;

const send: (message: Message) => void = (message) => postMessage(message);

let lastReport = 0;

function onProgress(progress: Progress): void {
  if (performance.now() - lastReport >= PROGRESS_INTERVAL_MS) {
    lastReport = performance.now();
    send({ progress });
  }
}

function failureOf(error: unknown): Failure {
  if (error instanceof BddarcError) {
    return { code: error.code, message: error.message, status: error.status };
  }
  if (typeof WebAssembly === "undefined" || error instanceof WebAssembly.CompileError) {
    return { code: "unsupported-browser", message: String(error) };
  }
  return { code: error instanceof RangeError ? "too-large" : "internal", message: String(error) };
}

addEventListener("message", async ({ data }: MessageEvent<Request>) => {
  try {
    const method = api[data.method] as (args: unknown, task: TaskOptions) => Promise<unknown>;
    const result = await method(data.args, { onProgress });
    send({ result, warnings: currentWarnings() });
  } catch (error) {
    send({ failure: failureOf(error) });
  }
});
