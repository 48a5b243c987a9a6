// Every figure that the clock fit can be tuned by. `docs/timing.md` describes the model.

/** How arrivals are reduced to the points that are fitted. */
export const BINS = {
  /** Arrivals are one burst if they are this close, and closer than this share of the time they span. */
  sameBurstSeconds: 0.002,
  burstPace: 0.3,
  /** Long enough to outlast a pause of the host, short enough that no clock bends within it. */
  seconds: 1,
  /** Fewer bursts would show no spread, and so no congestion. */
  minBursts: 8,
  /** A young stream is cut into this many shorter bins, so that it has a fit at once. */
  minCount: 16,
} as const;

/** What the fit assumes of a device's clock. */
export const CLOCKS = {
  /** A crystal's usual error, and the weight of crystals against all other clocks. */
  crystalRateError: 30e-6,
  crystalOdds: 3,
  /** About half of the others are closer to their nominal rate than this... */
  usualRateError: 500e-6,
  /** ...and most are within this. A rate that is known no better is not reported. */
  rateTolerance: 0.005,
  /** No clock's rate changes by more within a window. What bends further is a backlog. */
  maxRateChange: 500e-6,
  /** Enough slopes to resolve the crystals among those that one jump allows. */
  posteriorSteps: 64,
} as const;

/** What the fit assumes of a link. */
export const LINK = {
  /** A bin is congested if its delays spread this many times as widely as the calmest ones. */
  congestedRatio: 3,
  /** More delay than a busy host usually adds. This much more comes from the link. */
  congestedSeconds: 0.015,
  /** Bursts this many times their usual size were held back. A radio's retries and a busy host add less. */
  batchedRatio: 1.5,
  /** Congestion is ignored for this long. If it lasts, the link has changed, and its bins count a little. */
  holdoverSeconds: 60,
  /** The minimum delay itself varies by about this much with the host's load. */
  wakeUpSeconds: 0.00015,
  /** The earliest of this many bins is free of brief disturbances, such as a radio's fading. */
  baselineBins: 4,
  /** The share by which the teeth of one sawtooth may differ. */
  toothSlack: 0.1,
  /** The edge of the delays is averaged over this many times its own scatter. */
  softnessRatio: 3,
  /** No host stamps an arrival more finely. */
  minSoftnessSeconds: 2e-6,
  /** What scatters more is a backlog, which comes on top of a sharp edge. */
  maxSoftnessSeconds: 0.0015,
  /** A jump in the envelope counts if it is this many times the usual one. */
  jumpRatio: 5,
  /** No usual link waits longer for a slot, so no tooth is higher. */
  maxSlotSeconds: 0.055,
  /** A link that has just opened may shed a backlog smoothly, with about this time constant. */
  startUpSeconds: 2,
} as const;

/** The timer on which Windows wakes a sleeping reader. */
export const TICK = {
  /** It runs 64 times a second. */
  seconds: 0.015625,
  /** Arrivals on its ticks scatter by less than this. */
  scatterSeconds: 0.001,
  /** Their rate is the host's own to within this. Noise does not take it past the second figure. */
  rateError: 3e-6,
  refutingRateError: 9e-6,
  /** When stamps are moved for it: after an EPOC's first jump, and before a recording begins. */
  decideSeconds: 20,
} as const;

/** The histogram in which a link's time slots show as separate levels of delay. */
export const LEVELS = {
  /** About the scatter of a host's wake-up. */
  cellSeconds: 0.00025,
  /** Bluetooth's usual connection intervals end at 50 ms. */
  cells: 224,
  /** Long enough to collect the rare retries, which may be all that shows a second level. */
  memorySeconds: 200,
  /** Packets that make a level, and how many times emptier the gap below it must be. */
  minPackets: 5,
  contrast: 4,
  /** A step is found within this many bins. */
  lagBins: 3,
  /** Only the lowest levels matter, as the higher ones are sparse. */
  judged: 4,
} as const;

/** The windows that lines are fitted over, and the bound. */
export const WINDOWS = {
  /** In calm bins. The shortest follows a ceramic resonator that warms up. */
  minBins: 8,
  /** A line through fewer calm bins is too unsure to be held through congestion. */
  minHeldBins: 12,
  /** The longest spans two teeth of most sawtooths, and bounds memory and work. */
  maxBins: 768,
  /** A fit is renewed once this share of what it rests on has come since, which bounds the work. */
  staleShare: 1 / 64,
  /** Standard errors in a bound. More than 2, since delays are neither normal nor independent. */
  coverageFactor: 3,
  /** Standard errors by which a longer window may differ from a shorter one. */
  agreementFactor: 2.5,
  /** The same for a congested bin, which lies a little higher even with no backlog. */
  congestedAgreementFactor: 6,
  /** A sawtooth can mislead by its whole height until the window holds this many teeth. */
  teethToTrust: 2,
  /** Live stamps can be off by a whole tooth. With hindsight they keep within about half of one. */
  hindsightBiasShare: 0.6,
  /** Bins that spread this many times as widely as the calmest may lie higher for that reason. */
  excessRatio: 2,
  /** How late the very first arrival may be. */
  firstDelaySeconds: 0.05,
} as const;

/** Lasting steps in the arrivals. */
export const STEPS = {
  /** Lateness must be steady for this long, and this many bursts. A stall's backlog drains faster. */
  minSeconds: 0.5,
  minBursts: 6,
  /** A step's size is measured over this long, and this many bursts. */
  settleSeconds: 5,
  settleBursts: 24,
  /** A step must be this many times the changes that the link showed just before it. */
  significance: 1.5,
  /** After this many bursts, a step as small as the usual spread of the delays can be told from chance. */
  burstsPerSpread: 24,
  /** A late step of this share of a packet may be a lost one, measured a little short. */
  minLossShare: 0.7,
  /** An arrival this share of the way back to the old level refutes a step. */
  refutingShare: 0.75,
  /** Under this, and with no outage, a step against a counter may be a tooth of a sawtooth. */
  minDelayChangeSeconds: 0.02,
  /** No link's minimum delay changes by more. A larger step is one in time itself. */
  maxDelayChangeSeconds: 0.1,
  /** For this long, a return to the old level shows that a step was only a backlog. */
  retractSeconds: 120,
  /** How often the arrivals are examined, which bounds the work. */
  checkSeconds: 0.1,
} as const;

/** Reading a counter. Each silence is beyond the usual pause between bursts. */
export const COUNTER = {
  /** Long enough for a device to begin its count again. */
  pauseSeconds: 0.05,
  /** Too long for a few lost packets. */
  silenceSeconds: 0.25,
  /** Longer than a link usually stalls. */
  outageSeconds: 0.75,
  /** For this long after a guess, a step in the arrivals is put down to it. */
  doubtSeconds: 5,
  /** A link repeats a packet or a few, never more. */
  maxRepeatSeconds: 0.5,
  minRepeatSamples: 4,
} as const;

/** How live stamps follow a fit that moves. */
export const SLEW = {
  /** Small corrections keep the time between samples within this share of a period. */
  gentle: 0.002,
  /** What exceeds this is corrected fast... */
  maxGentleSeconds: 0.001,
  /** ...but forwards by no more than this share of a period, so that it never looks like a gap. */
  fast: 0.1,
} as const;
