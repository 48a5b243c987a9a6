// Stores what a release offers and writes under test/released, where tests hold later code to it.
// Usage: node scripts/keep-release.js BUILT_CHECKOUT_OF_THE_RELEASE
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  contentOf,
  hdf5LayoutOf,
  interfaceOf,
  jsonFieldsOf,
  run,
} from "../test/released/survey.js";

// Between them they hold a capture of every device.
const FIXTURES = [
  "arduino",
  "beplus-direct",
  "blinks",
  "epoc-outage",
  "neurosky",
  "recording-aligned",
  "shimmer-loss",
];

const checkout = resolve(process.argv[2]);
const read = (path) => readFileSync(join(checkout, path), "utf8");
const folder = resolve("test/released", JSON.parse(read("package.json")).version);
const files = join(folder, "files");
const write = (name, text) => writeFileSync(join(files, name), text);
const driftlock = (line) => run(checkout, line.split(" "), files);

mkdirSync(folder);
for (const name of FIXTURES)
  cpSync(join(checkout, "fixtures", name), join(files, "fixtures", name), { recursive: true });

for (const kit of ["lightweight", "heavyweight"])
  write(`${kit}.yaml`, driftlock(`kit ${kit} --print`));
driftlock("kit lightweight.yaml --emulate --record recording.xdf --duration 2");
driftlock("convert fixtures/recording-aligned/recording.xdfz signals.xdf --to 4");
driftlock("convert signals.xdf recording.clis --stream Shimmer --encrypt");
driftlock("convert signals.xdf recording.csv --stream Shimmer");
driftlock("convert signals.xdf recording.mat");
const arrivals = Array.from(
  { length: 3000 },
  (_, index) => `${(index / 100.02 + ((index * 7) % 5) / 1000).toFixed(4)},${index}\n`,
);
write("arrivals.csv", `arrival,counter\n${arrivals.join("")}`);
const { dashboardSettings } = await import(
  pathToFileURL(join(checkout, "dist/app/dashboard/settings.js")).href
);
write("dashboard.json", `${JSON.stringify(dashboardSettings.parse({}), null, 2)}\n`);
write(
  "api.md",
  read("docs/api.md")
    .match(/```js\n.*?```\n/gs)
    .join("\n"),
);

const content = {};
for (const name of ["recording.xdf", "recording.clis", "recording.csv"])
  content[name] = await contentOf(checkout, join(files, name));

const scratch = mkdtempSync(join(tmpdir(), "driftlock-"));
cpSync(files, scratch, { recursive: true });
const promises = {
  ...(await interfaceOf(checkout)),
  jsonFields: jsonFieldsOf(checkout, scratch),
  hdf5Layout: await hdf5LayoutOf(join(scratch, "out.h5")),
  content,
};
rmSync(scratch, { recursive: true });
writeFileSync(join(folder, "promises.json"), `${JSON.stringify(promises, null, 1)}\n`);
