import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

// An import would first scan all 9 MB of the compiler for its exports.
const ts = createRequire(import.meta.url)("typescript");

const ROOT = new URL("../../", import.meta.url);

const parse = (text) => ts.createSourceFile("module.ts", text, ts.ScriptTarget.Latest, true);
const nameOf = (statement) =>
  (statement.name ?? statement.declarationList?.declarations[0].name)?.text;

/** A module's statements, with their comments and without their bodies. */
function declarationsOf(file) {
  const source = readFileSync(file, "utf8").replaceAll("\r\n", "\n");
  const compilerOptions = { newLine: ts.NewLineKind.LineFeed };
  return parse(ts.transpileDeclaration(source, { compilerOptions }).outputText).statements;
}

function textOf(statement) {
  return statement
    .getSourceFile()
    .text.slice(statement.getStart(undefined, true), statement.end)
    .replace(/^export (declare )?/m, "")
    .replace(/^ +(private .*|#private;)\n/gm, "")
    .replace(/^( {4})+/gm, (indent) => indent.slice(indent.length / 2));
}

/** The declarations of the names that a module exports from other modules. */
function exportsOf(file, statements) {
  return statements
    .filter((statement) => ts.isExportDeclaration(statement) && statement.moduleSpecifier)
    .flatMap(({ moduleSpecifier, exportClause }) => {
      const from = new URL(moduleSpecifier.text.replace(/\.js$/, ".ts"), file);
      const declarations = declarationsOf(from);
      return exportClause.elements.map(({ name: { text: name } }) => {
        const own = declarations.filter((statement) => nameOf(statement) === name);
        if (own.length === 0) return exportsOf(from, declarations).find((it) => it.name === name);
        const isType = ts.isInterfaceDeclaration(own[0]) || ts.isTypeAliasDeclaration(own[0]);
        return { name, isType, text: own.map(textOf).join("\n") };
      });
    });
}

export function libraryReference() {
  const index = new URL("index.ts", ROOT);
  const all = exportsOf(index, parse(readFileSync(index, "utf8")).statements);
  const group = (title, entries) => [
    `## ${title}`,
    entries.map(({ name }) => `[\`${name}\`](#${name.toLowerCase()})`).join(", "),
    ...entries.flatMap(({ name, text }) => [`### ${name}`, `\`\`\`ts\n${text}\n\`\`\``]),
  ];
  const values = all.filter(({ isType }) => !isType);
  const types = all.filter(({ isType }) => isType);
  return [...group("Functions, classes and constants", values), ...group("Types", types)];
}
