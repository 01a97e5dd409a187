/** All that the page can ask of the worker. */

import { open, search, summary } from "./browse.js";
import { compare } from "./compare.js";
import { choose, count, explain, model, obstacle } from "./configure.js";
import { convert, download, entry, facts, overview, preview, tally, versions } from "./look.js";

export const api = {
  open,
  summary,
  search,
  entry,
  versions,
  facts,
  overview,
  preview,
  tally,
  download,
  convert,
  compare,
  model,
  choose,
  count,
  explain,
  obstacle,
};
