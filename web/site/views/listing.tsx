/** The entries of an archive. */

import { useEffect, useState } from "preact/hooks";
import { Search, Select, Tags, Title } from "../parts/small.js";
import { Status } from "../parts/status.js";
import type { FileRef } from "../protocol.js";
import { href, type Route, replaceRoute } from "../route.js";
import { useTask } from "../task.js";
import { baseName, counted, dateOf, grouped, size, visible } from "../text.js";
import type { Order } from "../worker/browse.js";

const PAGE_LENGTH = 50;
/** Browsers limit how often a page may change its address, so typing reaches it after a pause. */
const ADDRESS_DELAY_MS = 300;
const ORDERS: [Order, string][] = [
  ["name", "Name"],
  ["date", "Newest first"],
  ["nodes", "Most nodes"],
  ["size", "Largest first"],
];

interface ListingProps {
  file: FileRef;
  name: string;
  archiveSize: number;
  route: Route;
}

export function Listing({ file, name, archiveSize, route }: ListingProps) {
  const summary = useTask("summary", file);
  const totals = summary.value;
  return (
    <>
      <div class="heading">
        <Title text={name} />
        {totals && (
          <p class="muted">
            {counted(totals.names, "file")} in {counted(totals.versions, "version")} ·{" "}
            {size(totals.size)} stored in {size(archiveSize)}
          </p>
        )}
      </div>
      <Status task={summary} doing="Reading the list of entries" />
      {totals && <Entries file={file} route={route} isEmpty={totals.names === 0} />}
    </>
  );
}

function Entries({ file, route, isEmpty }: { file: FileRef; route: Route; isEmpty: boolean }) {
  const [query, setQuery] = useState(route.q ?? "");
  const order = ORDERS.find(([order]) => order === route.order)?.[0] ?? "name";
  const page = query === (route.q ?? "") ? Math.max(0, (route.page ?? 1) - 1) : 0;
  const args = { file, query, order, page, pageLength: PAGE_LENGTH };
  const search = useTask("search", args, { isBrief: true });
  const change = (fields: Route) => replaceRoute({ order: route.order, q: query, ...fields });
  useEffect(() => {
    const timer = setTimeout(() => query !== (route.q ?? "") && change({}), ADDRESS_DELAY_MS);
    return () => clearTimeout(timer);
  }, [query]);

  const found = search.latest;
  const turnTo = (start: number) => change({ page: start / PAGE_LENGTH + 1 });
  return (
    <>
      <div class="toolbar wide-search">
        <Search label="Search names and tags" value={query} onInput={setQuery} />
        <Select
          label="Sort by"
          value={order}
          options={ORDERS}
          onChange={(order) => change({ order })}
        />
      </div>
      {(search.failure || !found) && <Status task={search} doing="Searching" />}
      {found?.total === 0 && (
        <p class="card empty" role="status">
          {isEmpty ? "This archive has no files." : "No name or tag has all of these words."}
        </p>
      )}
      {found && found.total > 0 && (
        <div class="card flush">
          <table class="entries">
            <thead>
              <tr>
                <th>Name</th>
                <th class="number">Versions</th>
                <th>Added</th>
                <th class="number">Nodes</th>
                <th class="number">Size</th>
                <th class="number">Stored</th>
              </tr>
            </thead>
            <tbody>
              {found.rows.map(({ latest, versions }) => (
                <tr key={latest.name_hex ?? latest.name}>
                  <th scope="row">
                    <a href={href({ entry: latest.name, hex: latest.name_hex })}>
                      <Path name={latest.name} />
                    </a>
                    <Tags tags={latest.tags} />
                  </th>
                  <td class="number" data-unit={versions === 1 ? "version" : "versions"}>
                    {grouped(versions)}
                  </td>
                  <td>{dateOf(latest)}</td>
                  <td class="number" data-unit="nodes">
                    {latest.nodes !== null && grouped(latest.nodes)}
                  </td>
                  <td class="number">{size(latest.size)}</td>
                  <td class="number" data-unit="stored">
                    {size(latest.stored)}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      {found && found.total > 0 && (
        <nav class="pager" aria-label="Pages">
          <span class="muted" role="status">
            {grouped(found.start + 1)}–{grouped(found.start + found.rows.length)} of{" "}
            {grouped(found.total)}
          </span>
          {found.total > PAGE_LENGTH && (
            <div class="actions">
              <button
                type="button"
                disabled={found.start === 0}
                onClick={() => turnTo(found.start - PAGE_LENGTH)}
              >
                Previous
              </button>
              <button
                type="button"
                disabled={found.start + PAGE_LENGTH >= found.total}
                onClick={() => turnTo(found.start + PAGE_LENGTH)}
              >
                Next
              </button>
            </div>
          )}
        </nav>
      )}
    </>
  );
}

/** Shows a name with its directories in a lighter colour. */
export function Path({ name }: { name: string }) {
  const last = baseName(name);
  return (
    <bdi>
      <span class="directory">{visible(name.slice(0, name.length - last.length))}</span>
      {visible(last)}
    </bdi>
  );
}
