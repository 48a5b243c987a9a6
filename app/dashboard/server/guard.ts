import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { isLoopback } from "../../../core/network.js";

export interface GuardOptions {
  /** The address or name that the server is bound to. */
  host: string;
  /** This computer's own name. */
  machineName: string;
  token?: string;
}

export interface Refusal {
  status: 401 | 403;
  text: string;
}

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i;

/** A new token, which only a server on loopback may do without. */
export function tokenFor(host: string, isAskedFor: boolean): string | undefined {
  return isAskedFor || !isLoopback(host) ? randomBytes(24).toString("hex") : undefined;
}

/** Decides who may talk to the server, over HTTP and WebSocket alike. */
export class Guard {
  constructor(private readonly options: GuardOptions) {}

  /** Browsers share cookies between the ports of a host, so each dashboard names its own. */
  get cookieName(): string {
    return `driftlock-${digest(this.options.token ?? "").toString("hex", 0, 4)}`;
  }

  isToken(candidate: string | null | undefined): boolean {
    const { token } = this.options;
    return !!token && !!candidate && timingSafeEqual(digest(candidate), digest(token));
  }

  /** `offeredToken` is the one in the address, with which a browser gets its cookie. */
  refusalOf(headers: IncomingHttpHeaders, offeredToken?: string | null): Refusal | undefined {
    if (!this.isOurHost(headers.host ?? ""))
      return {
        status: 403,
        text: "This is not the dashboard's address. Open the address that it printed.",
      };
    if (isFromAnotherSite(headers))
      return { status: 403, text: "Another site's page may not use the dashboard." };
    const cookies = (headers.cookie ?? "").split(";").map((cookie) => cookie.trim().split("="));
    const tokens = [
      offeredToken,
      /^Bearer (.+)$/.exec(headers.authorization ?? "")?.[1],
      cookies.find(([name]) => name === this.cookieName)?.[1],
    ];
    if (this.options.token === undefined || tokens.some((token) => this.isToken(token)))
      return undefined;
    return { status: 401, text: "A token is needed. Open the whole address that was printed." };
  }

  /** Another site can point its own name at this computer, but cannot take an address as its name. */
  private isOurHost(header: string): boolean {
    const [, bracketed, plain] = HOST_HEADER.exec(header) ?? [];
    const name = (bracketed ?? plain)?.toLowerCase();
    if (name === undefined) return false;
    if (isLoopback(name)) return true;
    const { host, machineName } = this.options;
    if (isLoopback(host)) return false;
    const names = [host, machineName, `${machineName}.local`].map((own) => own.toLowerCase());
    return isIP(name) !== 0 || names.includes(name);
  }
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

/** A link from elsewhere may lead here. Nothing else may, not even from another port of this host. */
function isFromAnotherSite(headers: IncomingHttpHeaders): boolean {
  const { origin, host } = headers;
  if (origin !== undefined) return origin.toLowerCase() !== `http://${host}`.toLowerCase();
  const site = headers["sec-fetch-site"];
  return (
    (site === "cross-site" || site === "same-site") && headers["sec-fetch-dest"] !== "document"
  );
}
