/** The frame of the page, and the choice of a file. */

import { useEffect, useMemo, useState } from "preact/hooks";
import { client } from "../client.js";
import { Notes, Status } from "../parts/status.js";
import type { FileRef } from "../protocol.js";
import { href, pushAddress, type Route, useAddress } from "../route.js";
import { useTask } from "../task.js";
import { visible } from "../text.js";
import { EntryView } from "./entry.js";
import { Home } from "./home.js";
import { Listing } from "./listing.js";

/** A file that the user has picked, and the file of names that came with it. */
interface Picked {
  source: File;
  names: File | undefined;
}

/** A step in the browser's history holds its local file's key in this map. */
const picked = new Map<number, Picked>();
let lastFileId = 0;

/** A phone kills a tab that takes too much memory, so the budget is half of what the device has. */
function memoryBudget(): number | undefined {
  const gigabytes = (navigator as { deviceMemory?: number }).deviceMemory;
  return gigabytes !== undefined && gigabytes < 6 ? gigabytes * 2 ** 29 : undefined;
}

function presetUrl(): string | undefined {
  return document.querySelector<HTMLMetaElement>("meta[name=bddarc-archive]")?.content || undefined;
}

/** Calls `onFiles` with the files that are dropped anywhere, and returns whether some hover. */
function useDrop(onFiles: (files: File[]) => void): boolean {
  const [isOver, setIsOver] = useState(false);
  useEffect(() => {
    const controller = new AbortController();
    const listen = (type: "dragover" | "dragleave" | "drop", act: (event: DragEvent) => void) => {
      const listener = (event: DragEvent) => {
        if (event.dataTransfer?.types.includes("Files")) {
          event.preventDefault();
          act(event);
        }
      };
      addEventListener(type, listener, { signal: controller.signal });
    };
    listen("dragover", () => setIsOver(true));
    listen("dragleave", (event) => setIsOver(event.relatedTarget !== null));
    listen("drop", (event) => {
      setIsOver(false);
      onFiles([...(event.dataTransfer?.files ?? [])]);
    });
    return () => controller.abort();
  }, [onFiles]);
  return isOver;
}

export function App() {
  const { url, isEmbedded, route } = useAddress();
  const local = useLocalFile(url, route);
  const remote = url || (history.state === "home" ? undefined : presetUrl());
  const source = local?.source ?? remote;
  const file = useMemo(() => {
    return source === undefined ? undefined : { id: ++lastFileId, source, memory: memoryBudget() };
  }, [source]);

  const openFiles = (files: File[]) => {
    const names = files.length > 1 ? files.find((it) => /\.(names|cnf)$/.test(it.name)) : undefined;
    const source = files.find((it) => it !== names);
    if (source !== undefined) {
      const key = Math.random();
      picked.set(key, { source, names });
      // After a reload the address still holds the entry and the choices, but the file is gone.
      pushAddress(undefined, file === undefined ? route : {}, key);
    }
  };
  const isDropping = useDrop(openFiles);
  const goHome = () => pushAddress(undefined, {}, "home");

  return (
    <div class={isEmbedded ? "page embedded" : "page"}>
      {!isEmbedded && (
        <header class="top">
          <button type="button" class="brand" onClick={goHome} aria-label="bddarc, start page">
            <img src="icon.svg" alt="" width={26} height={26} />
            bddarc
          </button>
          {file && (
            <button type="button" onClick={goHome}>
              Open another file
            </button>
          )}
        </header>
      )}
      <main>
        {file === undefined ? (
          <Home route={route} onFiles={openFiles} />
        ) : (
          <FileView key={file.id} {...{ file, route, isEmbedded, goHome }} names={local?.names} />
        )}
      </main>
      {isDropping && <div class="drop-cover">Drop the file to open it</div>}
    </div>
  );
}

/**
 * Returns the local file of the current step in the history. A link within the page makes a step
 * without any state, which belongs to the same file as the step before it.
 */
function useLocalFile(url: string | null, route: Route): Picked | undefined {
  const [last] = useState<{ state: unknown }>({ state: null });
  if (
    history.state === null &&
    typeof last.state === "number" &&
    !url &&
    location.href.includes("#")
  ) {
    history.replaceState(last.state, "", href(route));
  }
  last.state = history.state;
  return url ? undefined : picked.get(history.state);
}

interface FileViewProps {
  file: FileRef;
  names: File | undefined;
  route: Route;
  isEmbedded: boolean;
  goHome(): void;
}

function FileView({ file, names, route, isEmbedded, goHome }: FileViewProps) {
  const [warnings, setWarnings] = useState<string[]>([]);
  client.onWarnings = (latest) => latest.join() !== warnings.join() && setWarnings(latest);
  const opening = useTask("open", file);
  if (opening.value === undefined) {
    return (
      <Status task={opening} doing="Opening the file">
        {!isEmbedded && (
          <button type="button" onClick={goHome}>
            Choose another file
          </button>
        )}
      </Status>
    );
  }
  const { name, kind, size } = opening.value;
  const isArchive = kind === "archive";
  const archiveName = isArchive ? visible(name) : undefined;
  // A frame or a tool's file has one entry, whatever name an old address holds.
  const entryRoute = isArchive ? route : { ...route, entry: undefined, hex: undefined };
  return (
    <>
      {!isEmbedded && <Notes notes={warnings} />}
      {isArchive && route.entry === undefined ? (
        <Listing file={file} name={visible(name)} archiveSize={size} route={route} />
      ) : (
        <EntryView
          key={`${entryRoute.entry} ${entryRoute.hex}`}
          {...{ file, names, archiveName, isEmbedded }}
          route={entryRoute}
        />
      )}
    </>
  );
}
