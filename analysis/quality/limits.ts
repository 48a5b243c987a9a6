// The limits by which signals are judged, whether they are live or stored.

/** Long enough to tell mains hum from its neighbours, and short enough to follow an electrode. */
export const WINDOW_SECONDS = 2;
/** Slower channels have too few samples in a window to be called flat or clipped. */
export const SLOWEST_JUDGED_HZ = 20;
/** A wider stream is a picture, not a set of sensors. */
export const MOST_MEASURED_CHANNELS = 1024;
/** A window is missing when more than this share of its values are not numbers. */
export const MISSING_SHARE = 0.5;
/** Clipped samples pile up on one extreme value. A peak spreads them over the next value too. */
export const CLIPPED = { share: 0.01, timesNextValue: 4, chanceSamples: 2 };

/** EEG's amplitude is measured above blinks and sweat, and below the mains. */
export const EEG_BAND_HZ = { from: 5, to: 40 };
/** A slower stream does not hold that band. */
export const SLOWEST_EEG_HZ = 2 * EEG_BAND_HZ.to;
/** Faster EEG is averaged down to at least this rate before its spectrum is taken. */
export const SPECTRUM_RATE_HZ = 1000;
export const SPECTRUM_TOP_HZ = 100;
/** As RMS in the band. Strong alpha reaches 35 µV, and about four times the median channel. */
export const NOISY = { microvolts: 75, timesMedian: 5, relativeFromMicrovolts: 25, channels: 4 };
/** Less than any amplifier's own noise. It counts only beside channels that show the unit is right. */
export const FLAT = { microvolts: 0.1, besideMicrovolts: 1 };

export const MAINS_HZ = [50, 60] as const;
/** A line's power lies within `lineHz` of it. The floor beneath it is taken from there to `flankHz`. */
export const HUM = { lineHz: 1.2, flankHz: 5, timesFloor: 3, strongTimesAmplitude: 2 };

/** Skin outside this range means loose electrodes, or a short circuit. */
export const GSR_RANGE_MICROSIEMENS = { from: 0.05, to: 60 };
export const GSR_IN_RANGE = { warningShare: 0.95, problemShare: 0.5 };

/** Blinks alone take up to a tenth of the time. */
export const VALID_GAZE = { warningShare: 0.8, problemShare: 0.5 };
