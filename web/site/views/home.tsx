/** The empty page. */

import { useState } from "preact/hooks";
import { FileButton, Title } from "../parts/small.js";
import { href, pushAddress, type Route } from "../route.js";
import { visible } from "../text.js";

const EXAMPLE = "?url=example.bdda";

export function Home({ route, onFiles }: { route: Route; onFiles(files: File[]): void }) {
  const [address, setAddress] = useState("");
  const submit = (event: Event) => {
    event.preventDefault();
    pushAddress(address.trim(), route);
  };
  const hasLostFile = route.entry !== undefined || route.view !== undefined;
  return (
    <div class="home">
      <Title text="Decision diagrams, in your browser" />
      <p class="lead">
        Browse an archive of binary decision diagrams, count their solutions exactly, compare
        versions, and configure a product with no dead ends. It all runs on this page, and your
        files never leave your machine.
      </p>
      {hasLostFile && (
        <p class="note">
          This link is about {route.entry ? `“${visible(route.entry)}” in ` : ""}a file on your
          machine. Open that file, and the page goes on where the link left off.
        </p>
      )}
      <div class="card opener">
        <div class="drop-zone">
          <p>
            <strong>Drop a file here</strong>
          </p>
          <FileButton label="Choose a file" isPrimary onFiles={onFiles} />
          <p class="muted small">
            A .bdda archive, a .bddz file, or a file of BuDDy, CUDD, OxiDD, Sylvan, dd, Graphillion
            and other tools
          </p>
        </div>
        <form class="row" onSubmit={submit}>
          <input
            type="text"
            inputMode="url"
            required
            aria-label="Address of a file"
            placeholder="https://example.org/models.bdda"
            autocapitalize="off"
            spellcheck={false}
            value={address}
            onInput={(event) => setAddress(event.currentTarget.value)}
          />
          <button type="submit">Open address</button>
        </form>
      </div>
      <section class="card example">
        <div>
          <h2>Try an example</h2>
          <p class="muted">
            A made-up bicycle maker's catalogue has named options and four versions.
          </p>
        </div>
        <div class="actions">
          <a
            class="button primary"
            href={EXAMPLE + href({ entry: "bicycle.bdd", view: "configure" })}
          >
            Configure a bicycle
          </a>
          <a class="button" href={EXAMPLE}>
            Browse the archive
          </a>
        </div>
      </section>
    </div>
  );
}
