const SECRET_NAME = /secret|passw|passphrase|token|credential|client_id|(^|_)key$/i;
/** A shorter value, such as the 1 of a switch, is found in any text by chance. */
const LEAST_CHARACTERS = 6;
/** Likewise among a device's many digits. */
const CHANCE_NUMBER = /^\d{0,9}$/;
const ADDRESS = /\b([a-z][a-z\d+.-]{0,15}:\/\/)([^\s/]*@)?([^\s?"]*)(\?[^\s"]*)?/gi;
const HIDDEN = "HIDDEN";

/** Keeps the environment's passwords and credentials, and those in addresses, out of a report. */
export class Secrets {
  private readonly values: string[];

  constructor(env: NodeJS.ProcessEnv) {
    this.values = Object.entries(env)
      .map(([name, value = ""]) => (SECRET_NAME.test(name) ? value.trim() : ""))
      .filter((value) => value.length >= LEAST_CHARACTERS)
      .flatMap((value) => [value, JSON.stringify(value).slice(1, -1)])
      // One may be part of another.
      .sort((a, b) => b.length - a.length);
  }

  areIn(bytes: Buffer): boolean {
    return this.values.some((value) => !CHANCE_NUMBER.test(value) && bytes.includes(value));
  }

  /** A copy of plain data, with every text in it cleaned. */
  hideIn<Data>(data: Data): Data {
    const clean = (_key: string, value: unknown) =>
      typeof value === "string" ? this.hide(value) : value;
    return JSON.parse(JSON.stringify(data, clean)) as Data;
  }

  private hide(text: string): string {
    return this.values
      .reduce((cleaned, value) => cleaned.replaceAll(value, HIDDEN), text)
      .replace(
        ADDRESS,
        (_, scheme: string, login: string | undefined, place: string, query: string | undefined) =>
          `${scheme}${login ? `${HIDDEN}@` : ""}${place}${query ? `?${HIDDEN}` : ""}`,
      );
  }
}
