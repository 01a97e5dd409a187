/** What the page shows while it waits, and when something has failed. */

import type { Progress } from "bddarc";
import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { client } from "../client.js";
import type { Failure } from "../protocol.js";
import type { Task } from "../task.js";
import { sentence, size, visible } from "../text.js";

/** Work that ends sooner than this shows no progress, which would only flash. */
const BUSY_DELAY_MS = 300;

/** Each kind of failure has a title, and advice on what to do. */
const EXPLANATIONS: Record<Failure["code"], [title: string, advice: string]> = {
  damaged: [
    "This file is damaged",
    "Download or copy it again. If yours is the only copy of an archive, run “bddarc repair” on it, and otherwise “bddarc recover” saves every entry that is whole.",
  ],
  "not-a-diagram": [
    "This is not a decision diagram",
    "Choose a .bdda archive, a .bddz file, or a file that a BDD tool such as BuDDy, CUDD or Sylvan has written.",
  ],
  "newer-release": [
    "A newer bddarc wrote this file",
    "Open it with the latest release of bddarc, or ask the publisher of this page to update it.",
  ],
  "too-large": [
    "This is too large for the browser",
    "Use the bddarc command instead. It can take all the memory of your computer, and it counts and extracts diagrams that are larger still.",
  ],
  "not-found": [
    "The archive has no such entry",
    "It may have been removed since the link was made. Look for it in the list of entries.",
  ],
  "not-boolean": [
    "This diagram has no solutions to work with",
    "Only a BDD or a ZDD can be configured or compared. The overview and the download still work.",
  ],
  "no-solution": [
    "There is nothing to configure",
    "This diagram has no solution at all. Choose another version or another root.",
  ],
  "cannot-convert": [
    "That format cannot hold this diagram",
    "Choose another format, or change the settings as the reason below says.",
  ],
  "invalid-names": [
    "These names do not fit the diagram",
    "Choose a file with one name on each line, DIMACS comments, or options in JSON.",
  ],
  "invalid-argument": ["Something in the address is wrong", "Check the link, or start again."],
  unreadable: [
    "The file cannot be read",
    "It may have been moved or changed since you chose it. Open it again.",
  ],
  network: [
    "The connection failed",
    "Check your connection and the address, and then try again. Your choices are kept.",
  ],
  cors: [
    "The host does not let this page read the file",
    "Download the file, and drop it on this page. If you publish it, put it on the same host as this page, or send the CORS header “Access-Control-Allow-Origin: *” with it.",
  ],
  http: [
    "The host did not send the file",
    "Check the address. If the file needs a login, download it and drop it on this page.",
  ],
  changed: [
    "The archive has changed on the host",
    "Reload this page to see the new state. Your choices are kept.",
  ],
  internal: [
    "Something went wrong in bddarc",
    "Your file is not at fault. Try again, and if this stays, report the text below.",
  ],
  cancelled: ["Cancelled", "The work was stopped before it was done."],
  "unsupported-browser": [
    "This browser cannot run bddarc",
    "Use a browser from 2023 or later, with WebAssembly turned on. The page must come from a web server, and not from a folder.",
  ],
};

/** After these failures, a second try may succeed. */
const PASSING: Failure["code"][] = ["network", "cors", "http", "cancelled", "internal"];

interface Waiting {
  task: Pick<Task<unknown>, "failure" | "progress" | "isPending" | "retry">;
  /** This says what is being done, such as "Opening the file". */
  doing: string;
  /** These are further ways out of a failure. */
  children?: ComponentChildren;
}

/** Shows a task's progress or its failure, and nothing once it has succeeded. */
export function Status({ task, doing, children }: Waiting) {
  const { failure, progress } = task;
  if (failure !== undefined) {
    const [title, advice] = EXPLANATIONS[failure.code];
    return (
      <div class={`card failure ${failure.code}`} role="alert">
        <h2>{title}</h2>
        <p>{advice}</p>
        {failure.message && <p class="reason">{visible(failure.message)}</p>}
        <div class="actions">
          {PASSING.includes(failure.code) && (
            <button type="button" class="primary" onClick={task.retry}>
              Try again
            </button>
          )}
          {failure.code === "changed" && (
            <button type="button" class="primary" onClick={() => location.reload()}>
              Reload
            </button>
          )}
          {children}
        </div>
      </div>
    );
  }
  return task.isPending ? <Busy doing={doing} progress={progress} /> : null;
}

function Busy({ doing, progress }: { doing: string; progress: Progress | undefined }) {
  const [isShown, setIsShown] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setIsShown(true), BUSY_DELAY_MS);
    return () => clearTimeout(timer);
  }, []);
  if (!isShown) {
    return null;
  }
  const verb = progress?.phase === "fetching" ? "read" : "decoded";
  const total = progress?.total ? ` of ${size(progress.total)}` : "";
  const amount = progress?.total ? { value: progress.done, max: progress.total } : {};
  return (
    <div class="card busy">
      <div>
        <p role="status">{doing}…</p>
        <progress key={Boolean(progress?.total)} aria-label={doing} {...amount} />
        <p class="muted small">{progress ? `${size(progress.done)}${total} ${verb}` : "\u00a0"}</p>
      </div>
      <button type="button" onClick={() => client.cancel()}>
        Cancel
      </button>
    </div>
  );
}

/** Shows the library's warnings. */
export function Notes({ notes }: { notes: readonly string[] }) {
  return (
    <>
      {notes.map((note) => (
        <p key={note} class="note" role="status">
          {sentence(note)}
        </p>
      ))}
    </>
  );
}
