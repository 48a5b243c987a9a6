// What the reports share: one self-contained page, and the rule for replacing one.
import { open, writeFile } from "node:fs/promises";
import {
  checkOutput,
  checkSideOutput,
  writeWhole,
  type OutputOptions,
} from "../../core/output-files.js";
import { escapeXml } from "../../core/stream/xml.js";
import { VERSION } from "../../core/version.js";

const STYLE = `
body{font:15px/1.45 system-ui,sans-serif;color:#1c2127;background:#fff;max-width:880px;margin:2em auto;padding:0 1em;overflow-wrap:anywhere}
h1{font-size:1.6em;margin-bottom:.2em}h2{font-size:1.15em;margin-top:2em;border-top:1px solid #ccd;padding-top:.8em}
table{border-collapse:collapse;width:100%;font-size:.92em;font-variant-numeric:tabular-nums;margin:.8em 0}
th,td{text-align:left;padding:.3em .8em .3em 0;border-bottom:1px solid #e3e5ea;overflow-wrap:break-word}th{font-weight:600}
.pass,.fail{color:#fff;padding:.05em .5em;border-radius:4px;font-weight:700;white-space:nowrap;print-color-adjust:exact}
.pass{background:#17753a}.fail{background:#b3261e}
.fault{border-left:4px solid #b3261e;padding:.2em .8em;background:#fcf3f2}.quiet,figcaption{color:#555d68;font-size:.9em}
code{white-space:nowrap;font-size:.92em}figure{margin:1em 0;break-inside:avoid}.row{display:grid;grid-template-columns:1fr 1fr;gap:0 20px}
svg text{font-size:12px;fill:#39404a}.grid{stroke:#e8eaee}.frame{fill:none;stroke:#98a0ab}
.band{fill:#17753a;opacity:.13}.bar{fill:#2f6fb3;stroke:#fff;stroke-width:.5}
.dots{stroke-width:4;stroke-linecap:round}.inside{stroke:#2f6fb3}.outside,.missed{stroke:#b3261e}
.trend{fill:none;stroke:#1c2127;stroke-dasharray:5 4}.window{fill:none;opacity:.6}`;

export function page(title: string, body: string, moreStyle = ""): string {
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="driftlock ${VERSION}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width,initial-scale=1">
<title>${escapeXml(title)}</title><style>${STYLE}${moreStyle}</style></head>
<body>
${body}
</body></html>
`;
}

/** Text in which flags and commands are set as code, so that no line breaks inside them. */
export function withCode(text: string): string {
  return escapeXml(text).replace(
    /`([\w -]+)`|(?<![\w-])--[a-z][a-z-]+/g,
    (flag, command?: string) => `<code>${command ?? flag}</code>`,
  );
}

export function badge(passed: boolean, word = passed ? "PASS" : "FAIL"): string {
  return `<span class="${passed ? "pass" : "fail"}">${word}</span>`;
}

/** The cells are text. Without `heading`, each row's first cell is one. */
export function htmlTable(
  rows: readonly (readonly string[])[],
  heading?: readonly string[],
): string {
  const cell = (tag: string, text: string) => `<${tag}>${escapeXml(text)}</${tag}>`;
  const top = heading ? `<tr>${heading.map((text) => cell("th", text)).join("")}</tr>` : "";
  const body = rows.map(
    (row) =>
      `<tr>${row.map((text, at) => cell(heading || at > 0 ? "td" : "th", text)).join("")}</tr>`,
  );
  return `<table>${top}${body.join("\n")}</table>`;
}

export function captioned(svg: string, caption: string): string {
  return `<figure>${svg}<figcaption>${escapeXml(caption)}</figcaption></figure>`;
}

const OUR_REPORT =
  /^(<!doctype html>\n.*"generator" content="driftlock |<\?xml.*\n<testsuites name="driftlock\.)/;

async function isOurReport(path: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  try {
    const start = await file?.read(Buffer.alloc(256), 0, 256, 0).catch(() => undefined);
    return OUR_REPORT.test(start?.buffer.toString() ?? "");
  } finally {
    await file?.close();
  }
}

/** An earlier report may be replaced, as it can be made again. Any other file needs `overwrite`. */
export async function checkReportPath(
  path: string,
  options: OutputOptions,
): Promise<OutputOptions> {
  await checkSideOutput(path, { ...options, overwrite: true });
  const allowed = {
    ...options,
    overwrite: options.overwrite === true || (await isOurReport(path)),
  };
  await checkOutput(path, allowed);
  return allowed;
}

/** Writes an HTML or JUnit report. */
export async function saveReport(
  path: string,
  text: string,
  options: OutputOptions = {},
): Promise<void> {
  const allowed = await checkReportPath(path, options);
  await writeWhole(path, allowed, (temporaryPath) => writeFile(temporaryPath, text));
}
