import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { UserError, codeOf, messageOf } from "../../core/errors.js";
import { setting } from "../../core/setting-names.js";

/** Gives the port that it got. Port 0 takes a free one. */
export async function listenOnLoopback(server: Server, port: number): Promise<number> {
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: unknown) => {
    throw new UserError(
      `Cannot listen on port ${port} (${codeOf(error) ?? messageOf(error)}). ` +
        `Choose another with ${setting("listen")}, or 0 for a free one.`,
    );
  });
  return (server.address() as AddressInfo).port;
}
