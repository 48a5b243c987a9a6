import { promisify } from "node:util";
import koffi, { type LibraryHandle } from "koffi";
import { UserError, messageOf } from "../../errors.js";
import { setting } from "../../setting-names.js";
import { parseHeader, type StreamHeader } from "../../stream/header.js";
import type { ChannelFormat } from "../../stream/samples.js";
import { decodeNarrow } from "../../text/decode.js";
import { renderConfig, type LslConfig } from "../config.js";
import { writeTemporaryConfig } from "../loopback.js";
import { libraryCandidates } from "./locate.js";

export type Handle = bigint;
type Out = ArrayBufferView;

export const LSL_TIMEOUT = -1;
/** Tells liblsl that a buffer's length is in samples. */
export const LENGTH_IN_SAMPLES = 1;
const LEAST_VERSION = 116;

/** Each format's code, and the letter of its functions. */
export const FORMATS: Record<ChannelFormat, { code: number; letter: string }> = {
  float32: { code: 1, letter: "f" },
  double64: { code: 2, letter: "d" },
  string: { code: 3, letter: "buf" },
  int32: { code: 4, letter: "i" },
  int16: { code: 5, letter: "s" },
  int8: { code: 6, letter: "c" },
  int64: { code: 7, letter: "l" },
};

function bind(library: LibraryHandle) {
  type Call<Args extends unknown[], Result> = (...args: Args) => Result;
  const func = <Args extends unknown[], Result = void>(prototype: string) =>
    library.func(prototype) as Call<Args, Result>;
  // These join liblsl's threads, which takes a while.
  const destroyer = (what: string) =>
    promisify(library.func(`void lsl_destroy_${what}(void *)`).async) as Call<
      [Handle],
      Promise<void>
    >;
  const getXml = func<[Handle], Handle>("void *lsl_get_xml(void *)");
  const destroyString = func<[Handle]>("void lsl_destroy_string(void *)");
  const destroyInfo = func<[Handle]>("void lsl_destroy_streaminfo(void *)");
  /** Frees `text`, which may be null. */
  const takeBytes = (text: Handle, length: number): Uint8Array => {
    const bytes = length > 0 ? (koffi.decode(text, "uint8_t", length) as Uint8Array) : undefined;
    if (text) destroyString(text);
    return bytes ?? new Uint8Array();
  };
  const xmlOf = (info: Handle): string => {
    const text = getXml(info);
    const xml = Buffer.from(koffi.decode(text, "uint8_t", -1) as Uint8Array);
    destroyString(text);
    return decodeNarrow(xml);
  };
  return {
    destroyInfo,
    xmlOf,
    /** Destroys `info`. */
    takeHeader(info: Handle): StreamHeader {
      const xml = xmlOf(info);
      destroyInfo(info);
      return parseHeader(xml);
    },
    takeBytes,
    localClock: func<[], number>("double lsl_local_clock()"),
    createInfo: func<[string, string, number, number, number, string], Handle>(
      "void *lsl_create_streaminfo(str, str, int32_t, double, int, str)",
    ),
    getDesc: func<[Handle], Handle>("void *lsl_get_desc(void *)"),
    appendChild: func<[Handle, string], Handle>("void *lsl_append_child(void *, str)"),
    appendValue: func<[Handle, string, string]>("void *lsl_append_child_value(void *, str, str)"),

    createOutlet: func<[Handle, number, number, number], Handle | null>(
      "void *lsl_create_outlet_ex(void *, int32_t, int32_t, int)",
    ),
    outletInfo: func<[Handle], Handle>("void *lsl_get_info(void *)"),
    haveConsumers: func<[Handle], number>("int32_t lsl_have_consumers(void *)"),
    pushNumbers: (format: ChannelFormat) =>
      func<[Handle, Out, number, Float64Array], number>(
        `int32_t lsl_push_chunk_${FORMATS[format].letter}tn(void *, void *, unsigned long, void *)`,
      ),
    pushTexts: func<[Handle, Buffer[], Uint32Array, number, Float64Array], number>(
      "int32_t lsl_push_chunk_buftn(void *, void **, void *, unsigned long, void *)",
    ),
    destroyOutlet: destroyer("outlet"),

    createResolver: func<[string, number], Handle | null>(
      "void *lsl_create_continuous_resolver_bypred(str, double)",
    ),
    resolverResults: func<[Handle, Out, number], number>(
      "int32_t lsl_resolver_results(void *, void *, uint32_t)",
    ),
    destroyResolver: destroyer("continuous_resolver"),

    createInlet: func<[Handle, number, number, number, number], Handle | null>(
      "void *lsl_create_inlet_ex(void *, int32_t, int32_t, int32_t, int)",
    ),
    fullInfo: func<[Handle, number, Out], Handle | null>(
      "void *lsl_get_fullinfo(void *, double, void *)",
    ),
    openStream: func<[Handle, number, Out]>("void lsl_open_stream(void *, double, void *)"),
    timeCorrection: func<[Handle, Out, Out, number, Out], number>(
      "double lsl_time_correction_ex(void *, void *, void *, double, void *)",
    ),
    samplesAvailable: func<[Handle], number>("uint32_t lsl_samples_available(void *)"),
    pullNumbers: func<[Handle, Out, number, number, Out], number>(
      "double lsl_pull_sample_v(void *, void *, int32_t, double, void *)",
    ),
    pullTexts: func<[Handle, Out, Out, number, number, Out], number>(
      "double lsl_pull_sample_buf(void *, void *, void *, int32_t, double, void *)",
    ),
    destroyInlet: destroyer("inlet"),
  };
}

export type Liblsl = ReturnType<typeof bind> & { path: string; version: string };

function loadFile(): { library: LibraryHandle; path: string } {
  let fault = "";
  for (const path of libraryCandidates(process.env)) {
    try {
      const library = koffi.load(path);
      library.func("int32_t lsl_library_version()");
      return { library, path };
    } catch (error) {
      fault ||= messageOf(error);
    }
  }
  throw new UserError(
    `Cannot load liblsl (${fault}). Set DRIFTLOCK_LIBLSL to the library's file, ` +
      `or use ${setting("backend", "builtin")}, which needs no library.`,
  );
}

/** liblsl reads its configuration once, when it first needs it. */
function configure(library: LibraryHandle, api: ReturnType<typeof bind>, config: LslConfig): void {
  const makeItRead = () => api.destroyInfo(api.createInfo("-", "", 1, 0, FORMATS.int8.code, ""));
  try {
    library.func("void lsl_set_config_content(str)")(renderConfig(config));
    makeItRead();
  } catch {
    // Before 1.17 it takes a file only.
    const { LSLAPICFG } = process.env;
    const file = writeTemporaryConfig(config);
    process.env.LSLAPICFG = file.configPath;
    makeItRead();
    if (LSLAPICFG === undefined) delete process.env.LSLAPICFG;
    else process.env.LSLAPICFG = LSLAPICFG;
    file.dispose();
  }
}

let loaded: { lsl: Liblsl; configText: string } | undefined;

export function loadLiblsl(config: LslConfig): Liblsl {
  const configText = renderConfig(config);
  if (loaded?.configText === configText) return loaded.lsl;
  if (loaded) {
    throw new UserError(
      "liblsl keeps its first configuration for the life of the process, and this one differs. " +
        `Start driftlock again, or use ${setting("backend", "builtin")}.`,
    );
  }
  const { library, path } = loadFile();
  const number = library.func("int32_t lsl_library_version()")() as number;
  const version = `${Math.floor(number / 100)}.${number % 100}`;
  if (number < LEAST_VERSION) {
    throw new UserError(`${path} is liblsl ${version}. Set DRIFTLOCK_LIBLSL to 1.16 or later.`);
  }
  const api = bind(library);
  configure(library, api, config);
  loaded = { lsl: { ...api, path, version }, configText };
  return loaded.lsl;
}
