/**
 * The page's address. The query names the file, as in `?url=cars.bdda`. All else is in the
 * fragment, which a browser never sends to the host, so that the names of local files stay private.
 */

import { useEffect, useState } from "preact/hooks";
import type { Choice } from "./protocol.js";

/** Each choice is a parameter with this prefix, such as `c.Engine=diesel`. */
const CHOICE_PREFIX = "c.";
const TEXT_KEYS = ["entry", "hex", "view", "kind", "missing", "q", "order"] as const;
const NUMBER_KEYS = ["version", "root", "from", "random", "page"] as const;

export type Route = { [K in (typeof TEXT_KEYS)[number]]?: string | undefined } & {
  [K in (typeof NUMBER_KEYS)[number]]?: number | undefined;
} & { choices?: Choice[] | undefined };

function parse(fragment: string): Route {
  const parameters = new URLSearchParams(fragment.slice(1));
  const route: Route = {};
  for (const key of TEXT_KEYS) {
    route[key] = parameters.get(key) ?? undefined;
  }
  for (const key of NUMBER_KEYS) {
    const text = parameters.get(key) ?? "";
    route[key] = /^\d{1,15}$/.test(text) ? Number(text) : undefined;
  }
  const choices = new Map<string, string>();
  for (const [key, value] of parameters) {
    if (key.startsWith(CHOICE_PREFIX)) {
      choices.set(key.slice(CHOICE_PREFIX.length), value);
    }
  }
  return { ...route, choices: [...choices] };
}

export function href(route: Route): string {
  const parameters = new URLSearchParams();
  for (const key of [...TEXT_KEYS, ...NUMBER_KEYS]) {
    if (route[key] !== undefined && route[key] !== "") {
      parameters.set(key, String(route[key]));
    }
  }
  for (const [name, value] of route.choices ?? []) {
    parameters.set(CHOICE_PREFIX + name, value);
  }
  return `#${parameters.toString().replaceAll("%2F", "/")}`;
}

/** Changes the address without a new step in the browser's history. */
export function replaceRoute(route: Route): void {
  history.replaceState(history.state, "", href(route));
  dispatchEvent(new Event("hashchange"));
}

/** Goes to another file, or with no URL to the start or to a local file. */
export function pushAddress(url: string | undefined, route: Route, state: unknown = null): void {
  const query = url === undefined ? "" : `?${new URLSearchParams({ url })}`;
  const fragment = href(route);
  history.pushState(state, "", location.pathname + query + (fragment === "#" ? "" : fragment));
  dispatchEvent(new Event("hashchange"));
}

export function useAddress() {
  const read = () => JSON.stringify([location.search, location.hash, history.state]);
  const [, setAddress] = useState(read);
  useEffect(() => {
    const update = () => setAddress(read());
    addEventListener("hashchange", update);
    addEventListener("popstate", update);
    return () => {
      removeEventListener("hashchange", update);
      removeEventListener("popstate", update);
    };
  }, []);
  const query = new URLSearchParams(location.search);
  return { url: query.get("url"), isEmbedded: query.has("embed"), route: parse(location.hash) };
}
