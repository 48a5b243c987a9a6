import { expect, test } from "vitest";
import { isInMicrosiemens, microvoltsAtOne, unitSymbol } from "../../../core/stream/units.js";

test.each([
  ["µV", 1, "microvolts,Micro-Volt,uV,uv,μV,muV,uVolts"],
  ["mV", 1e3, "millivolts,mV,mVolt"],
  ["nV", 1e-3, "nanovolt,nV"],
  ["V", 1e6, "volts,V,v"],
  ["µS", undefined, "microsiemens,microSiemens,uS,μS,umho"],
  ["mS", undefined, "millisiemens,mS"],
])("%s is known in each spelling", (symbol, microvolts, spellings) => {
  for (const unit of spellings.split(",")) {
    expect(unitSymbol(unit), unit).toBe(symbol);
    expect(microvoltsAtOne({ unit }), unit).toBe(microvolts);
    expect(isInMicrosiemens({ unit }), unit).toBe(symbol === "µS");
  }
});

test("times and other units are left as they are", () => {
  const units = ["", "s", "ms", "MS", "us", "ns", "microseconds", "keV", "kOhms", "pixels"];
  expect(units.map(unitSymbol)).toEqual(units);
});
