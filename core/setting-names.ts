/** `value` is what to set it to, where a message says that too. `false` turns a switch off. */
export type SettingNamer = (key: string, value?: string | number | false) => string;

const asLibraryOption: SettingNamer = (key, value) =>
  value === undefined ? `\`${key}\`` : `\`${key}: ${JSON.stringify(value)}\``;

let namer = asLibraryOption;

/** A program chooses once, as it would choose a language: flags, a page's fields or a kit's keys. */
export function nameSettingsWith(chosen: SettingNamer): void {
  namer = chosen;
}

/** For messages about settings that came from elsewhere, such as a file. `work` is synchronous. */
export function withSettingNames<Result>(chosen: SettingNamer, work: () => Result): Result {
  const usual = namer;
  namer = chosen;
  try {
    return work();
  } finally {
    namer = usual;
  }
}

/** A setting as this program's user knows it, for a message. `key` is its name in the library. */
export function setting(key: string, value?: string | number | false): string {
  return namer(key, value);
}
