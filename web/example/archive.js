// Writes the site's example archive with the bddarc command.

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { bicycle, drivetrain } from "./bicycle.js";

const SEASONS = [
  { time: "2025-03-03T12:00:00Z", season: "spring-2025", change: "first catalogue" },
  { time: "2025-09-01T12:00:00Z", season: "autumn-2025", change: "gravel and mid-drive" },
  { time: "2026-03-02T12:00:00Z", season: "spring-2026", change: "cargo" },
  { time: "2026-09-07T12:00:00Z", season: "autumn-2026", change: "titanium" },
];

const README = `This is the catalogue of a made-up bicycle maker.

bicycle.bdd is a BDD in BuDDy's format. Each of its solutions is a bicycle that can be
built, and it has one version for each season.

bicycle.bdd.names says which variables code which option, and what the values are called.

parts/drivetrain.bdd has the rules of the drivetrain alone. It is small enough to be drawn.
`;

export function writeExample(archive, bddarc) {
  const folder = mkdtempSync(join(tmpdir(), "bddarc-example-"));
  const add = (files, time, tags = {}) => {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    const flags = Object.entries(tags).flatMap(([key, value]) => ["--tag", `${key}=${value}`]);
    const args = ["add", "--quiet", resolve(archive), "-C", folder, "--time", time, ...flags];
    execFileSync(bddarc, [...args, ...Object.keys(files)], { stdio: "inherit" });
  };
  const filesOf = (name, product) => ({
    [name]: product.buddyFile(),
    [`${name}.names`]: product.namesFile(),
  });
  try {
    add(
      { "README.txt": README, ...filesOf("parts/drivetrain.bdd", drivetrain()) },
      SEASONS[0].time,
    );
    SEASONS.forEach(({ time, ...tags }, position) => {
      add(filesOf("bicycle.bdd", bicycle(position + 1)), time, tags);
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
