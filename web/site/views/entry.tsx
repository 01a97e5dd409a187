/** One entry: its heading, its tabs, and what all tabs share. */

import type { Entry, Facts } from "bddarc";
import { useState } from "preact/hooks";
import { Select, Tags, Title } from "../parts/small.js";
import { Status } from "../parts/status.js";
import type { FileRef, Subject } from "../protocol.js";
import { href, type Route, replaceRoute } from "../route.js";
import { type Task, useTask } from "../task.js";
import { dateOf, visible } from "../text.js";
import { Compare } from "./compare.js";
import { Configure } from "./configure.js";
import { Download } from "./download.js";
import { History } from "./history.js";
import { Path } from "./listing.js";
import { Overview, PlainOverview } from "./overview.js";

/** What every tab gets. */
export interface TabProps {
  /** This has the number of the version that is shown, even if the address has none. */
  subject: Subject;
  entry: Entry;
  route: Route;
  isDiagram: boolean;
  versions: Task<Entry[]>;
  setNames(names: File | undefined): void;
}

interface EntryViewProps {
  file: FileRef;
  names: File | undefined;
  /** This is undefined for a frame or a tool's file. */
  archiveName: string | undefined;
  route: Route;
  isEmbedded: boolean;
}

/** A diagram is also stored as plain bytes where that is smaller, so the format alone cannot tell. */
export function mayBeDiagram(entry: Entry): boolean {
  return !entry.reason?.startsWith("not a decision diagram");
}

export function versionOptions(versions: Entry[]): [number, string][] {
  const describe = (entry: Entry) => `${entry.version} (${dateOf(entry) || "no date"})`;
  return versions.map((entry): [number, string] => [entry.version, describe(entry)]).reverse();
}

export function rootOptions(facts: Facts): [number, string][] {
  return Array.from({ length: facts.roots }, (_, root) => {
    return [root, visible(facts.root_names?.[root] ?? String(root))];
  });
}

/** Lets the user choose a root, if the diagram has several. */
export function RootSelect({ facts, route }: { facts: Facts | undefined; route: Route }) {
  if (facts === undefined || facts.roots < 2) {
    return null;
  }
  const onChange = (root: number) => replaceRoute({ ...route, root });
  return (
    <Select label="Root" value={route.root ?? 0} options={rootOptions(facts)} onChange={onChange} />
  );
}

export function EntryView({ file, archiveName, route, isEmbedded, ...given }: EntryViewProps) {
  const [names, setNames] = useState(given.names);
  const named = { file, name: route.entry, hex: route.hex };
  const lookup = useTask("entry", { ...named, version: route.version });
  const entry = lookup.failure ? undefined : lookup.latest;
  const versions = useTask("versions", entry && !isEmbedded ? named : undefined);
  if (entry === undefined) {
    return (
      <Status task={lookup} doing="Looking for the entry">
        <a class="button" href={href({})}>
          {archiveName ? "Show all entries" : "Show the file"}
        </a>
      </Status>
    );
  }

  const kind = route.kind === "bdd" || route.kind === "zdd" ? route.kind : undefined;
  const subject: Subject = { ...named, version: entry.version, kind, names, root: route.root };
  const isDiagram = mayBeDiagram(entry);
  const hasVersions = (versions.value?.length ?? entry.version) > 1;
  const tabs = [
    { view: "overview", text: "Overview", Tab: isDiagram ? Overview : PlainOverview, has: true },
    { view: "configure", text: "Configure", Tab: Configure, has: isDiagram },
    { view: "history", text: "History", Tab: History, has: hasVersions },
    { view: "compare", text: "Compare", Tab: Compare, has: isDiagram && hasVersions },
    { view: "download", text: "Download", Tab: Download, has: true },
  ].filter((tab) => tab.has || (tab.view === route.view && versions.isPending));
  const current = tabs.find((tab) => tab.view === route.view) ?? (tabs[0] as (typeof tabs)[0]);
  const content = <current.Tab {...{ subject, entry, route, isDiagram, versions, setNames }} />;
  if (isEmbedded) {
    return content;
  }

  return (
    <>
      <div class="heading with-controls">
        <div>
          {archiveName && (
            <a class="back" href={href({})}>
              {archiveName}
            </a>
          )}
          <Title text={visible(entry.name)}>
            <Path name={entry.name} />
          </Title>
          <Tags tags={entry.tags} />
        </div>
        {versions.value && versions.value.length > 1 && (
          <Select
            label="Version"
            value={entry.version}
            options={versionOptions(versions.value)}
            onChange={(version) => replaceRoute({ ...route, version })}
          />
        )}
      </div>
      <nav class="tabs" aria-label="Views of this entry">
        {tabs.map(({ view, text }) => (
          <a
            key={view}
            href={href({ ...route, view })}
            aria-current={view === current.view ? "page" : undefined}
          >
            {text}
          </a>
        ))}
      </nav>
      {content}
    </>
  );
}
