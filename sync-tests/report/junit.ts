import { escapeXml } from "../../core/stream/xml.js";
import type { SyncResult } from "../result.js";
import { renderPair } from "./text.js";

export interface TestCase {
  name: string;
  /** Absent on a pass. */
  failure?: { type: string; message: string };
  output: string;
}

export function renderTestSuite(suite: string, cases: readonly TestCase[]): string {
  const failures = cases.filter(({ failure }) => failure).length;
  const counts = `name="${escapeXml(suite)}" tests="${cases.length}" failures="${failures}" errors="0"`;
  const body = cases.flatMap(({ name, failure, output }) => [
    `    <testcase classname="${escapeXml(suite)}" name="${escapeXml(name)}">`,
    ...(failure
      ? [
          `      <failure type="${escapeXml(failure.type)}" message="${escapeXml(failure.message)}"/>`,
        ]
      : []),
    `      <system-out>${escapeXml(output)}</system-out>`,
    "    </testcase>",
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite ${counts}>`,
    ...body,
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}

/** One test case for each pair. */
export function renderJunit(result: SyncResult): string {
  const cases = result.pairs.map((pair) => ({
    name: `${pair.target} against ${pair.reference}`,
    failure: pair.faults[0] && {
      type: pair.faults[0].kind,
      message: pair.faults.map(({ finding }) => finding).join(" "),
    },
    output: renderPair(pair),
  }));
  return renderTestSuite(`driftlock.sync.${result.settings.test}`, cases);
}
