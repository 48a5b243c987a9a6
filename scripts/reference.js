// Writes the reference pages and the kit schema from the built source.
// `--check` changes nothing, and fails if one of them is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { asFlag } from "../dist/app/cli/flag-names.js";
import { nameSettingsWith } from "../dist/core/setting-names.js";

// Descriptions name other settings as their modules load, so this comes first.
nameSettingsWith(asFlag);
const { kitSchema } = await import("../dist/kits/schema.js");
const { commandsReference } = await import("./reference/commands.js");
const { kitKeysReference } = await import("./reference/kit-keys.js");
const { libraryReference } = await import("./reference/library.js");

const MARK = "<!-- `npm run reference` writes the rest of this page from the source. -->";

const pathOf = (name) => new URL(`../docs/${name}`, import.meta.url);
const read = (name) => readFileSync(pathOf(name), "utf8").replaceAll("\r\n", "\n");
const page = (name, blocks) => [
  name,
  `${[read(name).split(MARK)[0].trimEnd(), MARK, ...blocks.filter(Boolean)].join("\n\n")}\n`,
];

const schema = await kitSchema();
const outdated = [
  page("commands.md", await commandsReference()),
  page("kit-keys.md", kitKeysReference(schema)),
  page("api-reference.md", libraryReference()),
  ["kit.schema.json", `${JSON.stringify(schema, null, 2)}\n`],
].filter(([name, text]) => read(name) !== text);

const isCheck = process.argv.includes("--check");
for (const [name, text] of outdated) {
  if (!isCheck) writeFileSync(pathOf(name), text);
  console.log(
    isCheck ? `docs/${name} is out of date: run npm run reference` : `Wrote docs/${name}`,
  );
}
if (isCheck && outdated.length > 0) process.exitCode = 1;
