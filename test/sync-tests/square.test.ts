import { describe, expect, test } from "vitest";
import { memoryRecording } from "../../core/formats/memory-recording.js";
import { seededRandom } from "../../core/random.js";
import { withProvenance } from "../../core/stream/provenance.js";
import { checkSync } from "../../sync-tests/check.js";
import { latencyCorrections } from "../../sync-tests/latency.js";
import { CODED, device, fallingTimes, judge, judgeDevice, markers, type Device } from "./bench.js";

const SHORT = { seconds: 30 };
const reference = () => markers(fallingTimes(30));

/** Light that comes on at each of `times` and stays for `lengthSeconds`. */
function flashes(times: number[], lengthSeconds: number, riseSeconds = 0.004) {
  const ramp = (seconds: number) => Math.min(Math.max(seconds / riseSeconds + 0.5, 0), 1);
  return (seconds: number) => {
    const onset = times.findLast((at) => at - riseSeconds < seconds) ?? -Infinity;
    return ramp(seconds - onset) - ramp(seconds - onset - lengthSeconds);
  };
}

const evenly = (length: number, period: number, start = 2) =>
  Array.from({ length }, (_, at) => start + at * period);

describe("edges are found with no threshold, and timed without bias", () => {
  test.each<[string, Device, number]>([
    ["an EPOC's AC coupling", { highPassHz: 0.2 }, 0.2],
    ["AC coupling that leaves only spikes", { highPassHz: 3, rateHz: 500 }, 0.5],
    ["hum taller than the wave", { hum: 3, rateHz: 250 }, 0.3],
    ["a baseline that wanders by five heights", { wander: 5 }, 0.3],
    ["heavy noise", { noise: 0.15, rateHz: 500 }, 0.5],
    ["overshoot", { overshoot: 0.4, rateHz: 1000 }, 0.5],
    ["a slow sensor", { riseSamples: 40, rateHz: 500 }, 0.3],
    ["no noise at all", { noise: 0 }, 0.2],
    ["a slow stream", { rateHz: 20 }, 1.5],
  ])("%s", async (_, spoilt, withinMs) => {
    const found = await judgeDevice({ ...SHORT, rateErrorPpm: 900, ...spoilt });
    expect(found).toMatchObject({ matched: 30, events: 30 });
    expect(Math.abs(found.offsetMs!)).toBeLessThan(withinMs);
  });

  test("short flashes whose dark level is mostly noise, between a bright start and end", async () => {
    const times = evenly(40, 0.5003);
    const [light, random] = [
      flashes(
        times.map((at) => at + 0.03),
        0.016,
      ),
      seededRandom(3),
    ];
    const signal = (seconds: number) => {
      const level = seconds < 0.7 || seconds > 23.5 ? 1 : light(seconds);
      return level + (1 - level) * 0.5 * (random.uniform() - 0.5);
    };
    const target = device({ signal, seconds: 26, rateHz: 1000 });
    const found = await judge([markers(times), target], { edge: "rising", expectOffsetMs: 30 });
    expect(found).toMatchObject({ matched: 40, events: 40, verdict: "pass" });
  });
});

describe("the verdict", () => {
  test("the tolerance is a period of each side, and one more for a per-second stream", async () => {
    const [fast, slow] = [device({ ...SHORT, name: "Fast", rateHz: 500 }), device(SHORT)];
    const edited = { ...slow, spec: withProvenance(slow.spec, { compensation: "per-second" }) };
    const flags = reference();
    flags.spec = withProvenance(flags.spec, { resolutionMs: 4 });
    expect((await judge([fast, slow])).toleranceMs).toBeCloseTo(2 + 7.8125);
    expect((await judge([flags, edited])).toleranceMs).toBeCloseTo(4 + 2 * 7.8125);
  });

  test("each of several targets gets its own, and one failure fails all", async () => {
    const late = device({ ...SHORT, name: "Late", lagMs: () => 30 });
    const { result } = await judge([reference(), device(SHORT), late]);
    expect(result.pairs.map(({ verdict }) => verdict)).toEqual(["pass", "fail"]);
    expect(result.verdict).toBe("fail");
  });

  test("a single event out of tolerance fails", async () => {
    const found = await judgeDevice({ ...SHORT, lagMs: (at) => (at > 10 && at < 11 ? 200 : 0) });
    expect(found.kinds).toEqual(["jitter"]);
    expect(found.maxErrorMs).toBeCloseTo(200, 0);
  });

  test("90 % of the events must be matched", async () => {
    expect(await judgeDevice({ outage: [20, 26] })).toMatchObject({ matched: 54, verdict: "pass" });
    expect((await judgeDevice({ outage: [20, 27] })).kinds).toEqual(["missing events"]);
  });

  test("four events give no verdict", async () => {
    await expect(judgeDevice({ seconds: 4 })).rejects.toThrow(/has 4 markers.*at least 5/);
  });

  test("the events after a target has ended count against it", async () => {
    const found = await judge([markers(fallingTimes(60)), device(SHORT)]);
    expect(found).toMatchObject({ events: 60, matched: 30, kinds: ["missing events"] });
    expect(found.faults[0].finding).toMatch(/30 of them came after the target ended/);
  });

  test("a reference that ends early is judged while it runs, and that is said", async () => {
    const found = await judge([reference(), device()]);
    expect(found).toMatchObject({ events: 30, verdict: "pass" });
    expect(found.notes.join()).toMatch(/Only 29 s were tested, of the 59 s/);
  });

  test("a pass between two devices is only relative, and their offset is nobody's latency", async () => {
    const other = device({ ...SHORT, name: "Other" });
    const found = await judge([other, device(SHORT)]);
    expect(found).toMatchObject({ verdict: "pass", isRelative: true });
    expect(found.notes.join()).toMatch(/only relative to "Other"/);
    const { faults } = await judge([other, device({ ...SHORT, lagMs: () => 40 })]);
    expect(faults[0].remedy).toMatch(/^Either device/);
    expect((await judgeDevice(SHORT)).isRelative).toBe(false);
  });

  test("stamps in bursts do not pass by keeping in step with the wave", async () => {
    const lagMs = (at: number) => 200 * (0.5 - ((at * 4) % 1));
    const { faults } = await judgeDevice({ ...SHORT, lagMs }, { expectOffsetMs: "auto" });
    expect(faults).toMatchObject([{ finding: expect.stringMatching(/time stamps in bursts/) }]);
  });

  test("a tolerance that any lag would fit gives no pass", async () => {
    const { faults } = await judgeDevice(SHORT, { toleranceMs: 520 });
    expect(faults).toMatchObject([{ subkind: "inconclusive" }]);
    expect((await judgeDevice(SHORT, { toleranceMs: 480 })).verdict).toBe("pass");
  });

  test("an inverted wave fails, and passes only with --invert", async () => {
    const found = await judgeDevice({ ...SHORT, gain: -1 });
    expect(found.faults[0]).toMatchObject({
      kind: "inverted",
      remedy: expect.stringMatching(/--invert/),
    });
    expect(latencyCorrections(found.result)).toEqual([]);
    expect((await judgeDevice({ ...SHORT, gain: -1 }, { invert: true })).verdict).toBe("pass");
  });

  test("where any offset is accepted, inversion is noted, and a sharper edge is no inversion", async () => {
    const auto = { expectOffsetMs: "auto" } as const;
    expect((await judgeDevice({ ...SHORT, gain: -1 }, auto)).notes.join()).toMatch(/--invert/);
    const lagMs = (at: number) => (at > 10.2 && at < 10.6 ? 20 : 0);
    expect((await judgeDevice({ ...SHORT, lagMs }, auto)).kinds).toEqual(["jitter"]);
  });

  test("a periodic wave says that it hides whole periods, and a coded one does not", async () => {
    expect((await judgeDevice(SHORT)).notes.join()).toMatch(/whole periods/);
    expect((await judgeDevice({ ...SHORT, wave: CODED })).notes).toEqual([]);
  });

  test.each([80, 300])("the ends of a run show a lag of %d ms, past half a period", async (ms) => {
    const times = evenly(50, 0.137);
    const target = device({
      signal: flashes(times, 0.03),
      seconds: 12,
      rateHz: 500,
      lagMs: () => ms,
    });
    expect((await judge([markers(times), target], { edge: "rising" })).offsetMs).toBeCloseTo(ms, 0);
  });

  test("a stream is never its own proof", async () => {
    const same = { reference: "Device:A", targets: ["#1:0"] };
    await expect(judge([device(SHORT)], same)).rejects.toThrow(/both reference and target/);
  });
});

describe("the diagnosis", () => {
  test("a fixed offset gives the whole latency, after which the test passes", async () => {
    const late = device({ ...SHORT, lagMs: () => 25 });
    late.spec = withProvenance(late.spec, { latencyMs: 40 });
    const [correction] = latencyCorrections((await judge([reference(), late])).result);
    expect(correction!.latencyMs).toBeCloseTo(65, 0);
    const corrected = await judgeDevice({ ...SHORT, lagMs: () => 65 - correction!.latencyMs });
    expect(corrected.verdict).toBe("pass");
  });

  test("stamps in bursts are jitter, and do not hide a drift", async () => {
    const bursts = (at: number) => 150 * (0.5 - ((at / 0.23) % 1));
    const plain = await judgeDevice({ seconds: 12, lagMs: bursts }, { expectOffsetMs: "auto" });
    expect(plain.kinds).toEqual(["jitter"]);
    const lagMs = (at: number) => bursts(at) + 5 * at;
    const drifting = await judgeDevice({ seconds: 12, lagMs }, { expectOffsetMs: "auto" });
    expect(drifting.kinds).toEqual(["drift", "jitter"]);
  });

  test("a stream that the reader finds on a foreign clock is called that, also in a pass", async () => {
    const judgeLate = async (ms: number) => {
      const recording = memoryRecording([reference(), device({ ...SHORT, lagMs: () => ms })]);
      recording.streams[1]!.onForeignClock = true;
      const settings = { test: "square", reference: "Markers", targets: ["Device"] } as const;
      return (await checkSync(recording, settings)).pairs[0]!;
    };
    expect((await judgeLate(200)).faults[0]!.kind).toBe("foreign clock");
    expect((await judgeLate(0)).notes.join()).toMatch(/foreign clock/);
  });

  test("stamps that share no time are called a foreign clock", async () => {
    await expect(judgeDevice({ ...SHORT, lagMs: () => 1.7e12 })).rejects.toThrow(/foreign clock/);
  });
});

describe("markers", () => {
  const times = evenly(20, 1.003);
  const light = () => device({ signal: flashes(times, 0.2), seconds: 24, rateHz: 500 });
  const both = times.flatMap((at) => [at, at + 0.2]);
  const pairs = (on: string, off: string) => markers(both, (at) => (at % 2 ? off : on));

  test("of on and off, one is picked by value, and a mix fails with the values listed", async () => {
    const streams = [pairs("1", "0"), light()];
    expect((await judge(streams, { marker: "1", edge: "rising" })).verdict).toBe("pass");
    expect((await judge(streams, { marker: "0" })).verdict).toBe("pass");
    expect((await judge(streams)).faults[0]!.remedy).toMatch(/"1" \(20\), "0" \(20\).*--marker/);
    await expect(judge(streams, { marker: "7" })).rejects.toThrow(/no marker "7"/);
  });

  test("a value picks neither longer numbers nor less than its word", async () => {
    const stamped = markers(both, (at) => `${at % 2 ? 10 : 1}@${at}`);
    for (const marker of ["1", "1@", "1@*"]) {
      const found = await judge([stamped, light()], { marker, edge: "rising" });
      expect(found).toMatchObject({ events: 20, verdict: "pass" });
    }
  });

  test("those that name their edge need no picking", async () => {
    expect((await judge([pairs("rising", "falling"), light()])).verdict).toBe("pass");
  });

  test("they may stand for only some of the flashes, if picked by value", async () => {
    const some = markers(times, (at) => (at % 2 ? "standard" : "oddball"));
    const found = await judge([some, light()], { marker: "oddball", edge: "rising" });
    expect(found).toMatchObject({ events: 10, verdict: "pass" });
  });

  test("leaving out a stray marker does not excuse a wave three times as fast", async () => {
    const flags = markers([0.5, ...times], (at) => (at === 0 ? "start" : "flash"));
    const signal = flashes(evenly(60, 1.003 / 3), 0.1);
    const found = await judge([flags, device({ signal, seconds: 24 })], {
      marker: "flash",
      edge: "rising",
    });
    expect(found.kinds).toEqual(["unrelated"]);
  });

  test.each([0, 0.01])(
    "a trigger channel's long pulses, rising in %d s, have two edges",
    async (rise) => {
      const ramped = flashes(times, 0.1, 0.01);
      const signal = (seconds: number) => (rise ? ramped(seconds) : Math.round(ramped(seconds)));
      const trigger = device({ name: "Amp", labels: ["TRG"], signal, noise: 0, seconds: 24 });
      const streams = [trigger, device({ signal: flashes(times, 0.1), seconds: 24 })];
      for (const edge of [undefined, "falling"] as const) {
        expect((await judge(streams, { edge })).faults).toEqual([]);
      }
    },
  );

  test("a trigger channel's codes are markers too", async () => {
    const pulse = flashes(times, 0.01, 1e-6);
    const code = (seconds: number) => (seconds < 12.5 ? 0.08 : 2) * Math.round(pulse(seconds));
    const trigger = device({
      name: "Amp",
      labels: ["TRG"],
      signal: code,
      noise: 0,
      seconds: 24,
      rateHz: 500,
    });
    expect((await judge([trigger, light()], { edge: "rising" })).verdict).toBe("pass");
  });
});

describe("the overlay", () => {
  test("has windows of 3 s from start to end, whose spread is the lag's", async () => {
    const { overlay, spreadMs } = await judgeDevice({ lagMs: (at) => at / 2 }, { test: "overlay" });
    const { windows, fromSeconds, toSeconds } = overlay!;
    expect(toSeconds - fromSeconds).toBe(3);
    expect([windows[0]!.atSeconds, windows.at(-1)!.atSeconds]).toEqual([0, 59]);
    const fallMs = ({ seconds, levels }: (typeof windows)[number]) =>
      1000 * seconds.find((at, sample) => at > -0.1 && levels[sample]! < 0.5)!;
    expect(Math.abs(fallMs(windows.at(-1)!) - fallMs(windows[0]!) - 29.5)).toBeLessThan(8);
    expect(spreadMs).toBeCloseTo(29.5, 0);
  });

  test("needs only the generator's period", async () => {
    const settings = { test: "overlay", targets: ["Device"], periodSeconds: 1 } as const;
    expect((await judge([device()], settings)).verdict).toBe("pass");
    const drifting = await judge([device({ lagMs: (at) => -8.7 * at })], settings);
    expect(drifting.kinds).toEqual(["drift"]);
    expect(drifting.driftPpm).toBeCloseTo(-8700, -1);
  });
});
