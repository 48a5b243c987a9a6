import { setting } from "../../core/setting-names.js";
import { UserError, messageOf } from "../../core/errors.js";
import { measureFigures, readBaseline, writeBaseline } from "./baseline.js";
import type { Figures, PairFigures } from "./baseline.js";
import { regressionsFrom, unmetExpectation } from "./compare.js";
import { readFixtures, type Fixture } from "./fixture.js";
import { withReplay } from "./replay.js";

export interface Outcome {
  name: string;
  description?: string;
  status: "ok" | "updated" | "regressed";
  /** How it differs from its baseline, or why it could not be compared. */
  findings: string[];
  pairs: PairFigures[];
  baselinePairs: PairFigures[];
}

export interface Regression {
  verdict: "pass" | "fail";
  fixtures: Outcome[];
}

export interface RegressOptions {
  /** Make today's figures the baselines. */
  update?: boolean;
  onFixture?: (name: string, index: number, count: number) => void;
}

async function runFixture(
  fixture: Fixture,
  baseline: Figures | undefined,
  update: boolean,
): Promise<Outcome> {
  const { name, description, folder, check } = fixture;
  const known = { name, description, baselinePairs: baseline?.pairs ?? [] };
  let figures: Figures;
  try {
    figures = await withReplay(fixture, (recording) => measureFigures(recording, check));
  } catch (error) {
    // Today's code failing on what it once handled is a regression too, and the others still run.
    const findings = [`It cannot be replayed and checked: ${messageOf(error)}`];
    return { ...known, status: "regressed", findings, pairs: [] };
  }
  const unmet = unmetExpectation(fixture, figures);
  const findings = [...unmet, ...(baseline ? regressionsFrom(baseline, figures) : [])];
  const isUpdated = update && unmet.length === 0;
  if (isUpdated) await writeBaseline(folder, figures);
  const status = isUpdated ? "updated" : findings.length > 0 ? "regressed" : "ok";
  return { ...known, status, findings, pairs: figures.pairs };
}

/** Replays each fixture of a folder through today's code, and compares it with its baseline. */
export async function regress(root: string, options: RegressOptions = {}): Promise<Regression> {
  const { update = false, onFixture } = options;
  const fixtures = await readFixtures(root);
  const baselines = await Promise.all(fixtures.map(({ folder }) => readBaseline(folder)));
  const without = fixtures.find((_, at) => !baselines[at]);
  if (without && !update) {
    throw new UserError(
      `${without.folder} has no baseline. Run it with ${setting("update")} to make one.`,
    );
  }
  const outcomes: Outcome[] = [];
  for (const [index, fixture] of fixtures.entries()) {
    onFixture?.(fixture.name, index, fixtures.length);
    outcomes.push(await runFixture(fixture, baselines[index], update));
  }
  const hasRegressed = outcomes.some(({ status }) => status === "regressed");
  return { verdict: hasRegressed ? "fail" : "pass", fixtures: outcomes };
}
