// An ESLint rule that forbids import circles. Those of types count too, which ready-made rules skip.
import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

const known = new Map();

function importsIn(text, path) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .flatMap(({ fileName, pos }) => {
      const stem = resolve(dirname(path), fileName).replace(/\.js$/, "");
      const target = [`${stem}.ts`, `${stem}.tsx`].find(existsSync);
      return target ? [{ target, index: pos }] : [];
    });
}

function importsOf(path) {
  if (!known.has(path)) known.set(path, importsIn(readFileSync(path, "utf8"), path));
  return known.get(path);
}

function findRoute(from, to, visited) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const { target } of importsOf(from)) {
    const route = findRoute(target, to, visited);
    if (route) return [from, ...route];
  }
  return undefined;
}

export const noCircles = {
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      for (const { target, index } of importsIn(sourceCode.text, filename)) {
        const route = findRoute(target, filename, new Set());
        if (!route) continue;
        context.report({
          loc: sourceCode.getLocFromIndex(index),
          message: `This import makes a circle: ${route.map((path) => relative(cwd, path)).join(" → ")}.`,
        });
      }
    },
  }),
};
