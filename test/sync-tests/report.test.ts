import { expect, test } from "vitest";
import { withProvenance } from "../../core/stream/provenance.js";
import { summarize } from "../../sync-tests/report/figures.js";
import { renderReport } from "../../sync-tests/report/html.js";
import { renderJunit } from "../../sync-tests/report/junit.js";
import { renderVerdict } from "../../sync-tests/report/text.js";
import { device, fallingTimes, judge, markers } from "./bench.js";

const HOSTILE = `</title><script>alert("&")</script>]]>\u0007\u001b[2J\nPASS  forged`;
const SHORT = { seconds: 20 };
const reference = () => markers(fallingTimes(20));

async function mixedResult() {
  const late = device({ ...SHORT, name: "Late", lagMs: () => 30, outage: [8, 8.9] });
  late.spec = withProvenance(late.spec, { compensation: "clock-fit", latencyMs: 12 });
  return (await judge([reference(), device(SHORT), late])).result;
}

async function hostileResult() {
  const values = (at: number) => (at % 2 ? HOSTILE : "b");
  const flags = markers(fallingTimes(20), values, `${HOSTILE} 1`);
  const target = device({ ...SHORT, name: HOSTILE, labels: [HOSTILE], outage: [5, 12] });
  target.spec = withProvenance(target.spec, { compensation: HOSTILE });
  return { ...(await judge([flags, target])).result, warnings: [HOSTILE] };
}

const tagsOf = (markup: string) => new Set(markup.match(/(?<=<)\w+/g));

test("the HTML report holds the verdict, plots, streams and settings, and needs no other file", async () => {
  const result = await mixedResult();
  const html = renderReport(result, "bench.xdf");
  const text = html.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");
  expect(text).toMatch(/Square-wave test FAIL .*PASS Device against .*FAIL Late against Markers/);
  expect(text).toMatch(/fixed offset: The target is 30.\d ms too late.*--latency-ms 42.\d/);
  expect(text).toMatch(/Late 2444 128 Hz \S+ Hz 1 \(0.9\d s\) - clock-fit 12 ms, set without/);
  expect(text).toMatch(/could have detected: 8.\d ms as a fixed offset/);
  expect(text).toContain(`driftlock ${result.version}`);
  const plots = [
    "Lag over time",
    "Histogram of the lag",
    "Overlay, enlarged",
    "Overlay of 3 s windows",
  ];
  expect(html.match(/(?<=aria-label=")[^"]+/g)).toEqual([...plots, ...plots]);
  expect(html).not.toMatch(/NaN|undefined|Infinity|src=|href=|url\(/);
});

test("a pair with no match has a report and JSON too, with no figure made up", async () => {
  const { result } = await judge([reference(), device({ ...SHORT, signal: () => 0, noise: 0 })]);
  expect(renderReport(result, "flat.xdf")).not.toMatch(/NaN|undefined|Infinity/);
  expect(renderVerdict(result)).toMatch(/no wave: The target contains no test wave/);
  const unknown = { offsetMs: null, jitterMs: null, driftPpm: null, maxErrorMs: null };
  expect(summarize(result).pairs[0]).toMatchObject({ matched: 0, ...unknown, verdict: "fail" });
});

test("JUnit has a case for each pair, and a failure of its kind", async () => {
  const xml = renderJunit(await mixedResult());
  expect(xml).toContain('<testsuite name="driftlock.sync.square" tests="2" failures="1"');
  expect(xml.match(/<(testcase|failure) [^>]*>/g)).toEqual([
    expect.stringContaining('name="Device against Markers"'),
    expect.stringContaining('name="Late against Markers"'),
    expect.stringContaining('<failure type="fixed offset"'),
  ]);
});

test("names, labels and marker values stay text in every report", async () => {
  const [plain, hostile] = [await mixedResult(), await hostileResult()];
  const [html, xml] = [renderReport(hostile, HOSTILE), renderJunit(hostile)];
  expect(tagsOf(html)).toEqual(tagsOf(renderReport(plain, "bench.xdf")));
  expect(tagsOf(xml)).toEqual(tagsOf(renderJunit(plain)));
  expect(html).toContain("&lt;script&gt;");
  expect(renderVerdict(hostile)).not.toMatch(/^PASS/m);
  for (const forbidden of ["\u0007", "\u001b", "]]>"]) expect(xml).not.toContain(forbidden);
});
