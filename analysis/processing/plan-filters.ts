import { UserError } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";
import {
  antiAliasKernel,
  bandPassKernel,
  narrowestTransitionHz,
  type Band,
} from "../filters/fir-design.js";
import {
  NOTCH_QUALITY,
  PUBLISHED_NOTCH,
  PUBLISHED_NOTCH_RATE_HZ,
  aliasHz,
  biquadFilter,
  delaySamples,
  designNotch,
  type Biquad,
} from "../filters/notch.js";
import type { Source } from "./derivation.js";
import { plannedFir, type PlannedStep } from "./planned-step.js";
import type { ProcessingSettings } from "./settings.js";

const MAX_TAPS = 2 ** 19;
/** A notch for an alias below this would take out the signal itself. */
const LOWEST_NOTCH_HZ = 5;
const PUBLISHED_RATE_TOLERANCE = 0.005;

const shown = (hz: number): string => `${Number(hz.toPrecision(5))} Hz`;

function plannedBiquad(biquad: Biquad, description: string, settings: object): PlannedStep {
  const record = {
    name: "notch",
    ...settings,
    numerator: biquad.numerator.join(" "),
    denominator: biquad.denominator.join(" "),
    delay_samples: delaySamples(biquad),
  };
  return {
    make: biquadFilter(biquad),
    description,
    record,
    waitSamples: 0,
    delaySamples: record.delay_samples,
  };
}

function planNotch(notch: string, { spec, rateHz }: Source): PlannedStep {
  if (notch === "published") {
    if (Math.abs(rateHz / PUBLISHED_NOTCH_RATE_HZ - 1) > PUBLISHED_RATE_TOLERANCE) {
      throw new UserError(
        `The published notch is for ${PUBLISHED_NOTCH_RATE_HZ} Hz, but "${spec.name}" is sampled at ${shown(rateHz)}. Use ${setting("notch", 50)}, which suits any rate.`,
      );
    }
    return plannedBiquad(PUBLISHED_NOTCH, "the published 50 Hz notch", {
      mains_hz: 50,
      preset: notch,
    });
  }
  const mainsHz = Number(notch);
  const seenHz = aliasHz(mainsHz, rateHz);
  if (seenHz < LOWEST_NOTCH_HZ) {
    throw new UserError(
      `At the ${shown(rateHz)} of "${spec.name}", ${mainsHz} Hz appears at ${shown(seenHz)}, where a notch would remove the signal too. Leave out ${setting("notch")}, or use a higher sampling rate.`,
    );
  }
  const where = seenHz === mainsHz ? "" : `, which shows at ${shown(seenHz)}`;
  const settings = { mains_hz: mainsHz, notch_hz: seenHz, quality: NOTCH_QUALITY };
  return plannedBiquad(designNotch(mainsHz, rateHz), `notch for ${mainsHz} Hz${where}`, settings);
}

function planBand(band: Band, { spec, rateHz }: Source): PlannedStep {
  const { highPassHz, lowPassHz } = band;
  if (highPassHz && lowPassHz && highPassHz >= lowPassHz) {
    throw new UserError(
      `No frequency is above ${highPassHz} Hz and below ${lowPassHz} Hz. Make ${setting("highPassHz")} the lower of the two.`,
    );
  }
  const marginHz = narrowestTransitionHz(MAX_TAPS, rateHz);
  for (const edgeHz of [highPassHz, lowPassHz]) {
    if (edgeHz === undefined || (edgeHz >= marginHz && edgeHz <= rateHz / 2 - marginHz)) continue;
    throw new UserError(
      `"${spec.name}" is sampled at ${shown(rateHz)}, so it cannot be filtered at ${edgeHz} Hz. Choose a frequency above ${shown(marginHz)} and below ${shown(rateHz / 2)}.`,
    );
  }
  const name = highPassHz && lowPassHz ? "band-pass" : highPassHz ? "high-pass" : "low-pass";
  const edges = [highPassHz, lowPassHz].filter(Boolean).join(" to ");
  const record = { name, high_pass_hz: highPassHz, low_pass_hz: lowPassHz };
  return plannedFir(bandPassKernel(band, rateHz), `${name} ${edges} Hz`, record);
}

export function planFilters(settings: ProcessingSettings, source: Source): PlannedStep[] {
  const { notch, highPassHz, lowPassHz } = settings;
  return [
    ...(notch ? [planNotch(notch, source)] : []),
    ...((highPassHz ?? lowPassHz) ? [planBand({ highPassHz, lowPassHz }, source)] : []),
  ];
}

export function planAntiAlias(factor: number, rateHz: number): PlannedStep {
  const description = `one sample in ${factor}, for ${shown(rateHz / factor)}`;
  return plannedFir(antiAliasKernel(factor), description, { name: "decimate", factor });
}
