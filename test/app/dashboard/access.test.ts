import { describe, expect, test } from "vitest";
import { COMMANDS } from "../../../app/dashboard/server/commands.js";
import { Guard, tokenFor } from "../../../app/dashboard/server/guard.js";
import { serve } from "./served.js";

describe("on loopback", () => {
  test("another host's name or another site's page is refused, over HTTP and WebSocket", async () => {
    const { port, post, handshake } = await serve();
    const cases: [Record<string, string>, boolean][] = [
      [{}, true],
      [{ origin: `http://127.0.0.1:${port}` }, true],
      [{ host: `localhost:${port}`, origin: `http://localhost:${port}` }, true],
      [{ host: `other.example:${port}` }, false],
      [{ host: `other.example:${port}`, origin: `http://other.example:${port}` }, false],
      [{ host: `127.0.0.1.other.example:${port}` }, false],
      [{ host: `localhost@other.example` }, false],
      [{ origin: "http://other.example" }, false],
      [{ origin: `http://127.0.0.1:${Number(port) + 1}` }, false],
      [{ origin: "null" }, false],
      [{ "sec-fetch-site": "cross-site", "sec-fetch-dest": "image" }, false],
    ];
    for (const [headers, isLetIn] of cases) {
      const statuses = [(await post("files.list", {}, headers)).status, await handshake(headers)];
      expect(statuses, JSON.stringify(headers)).toEqual(isLetIn ? [200, 101] : [403, 403]);
    }
  });

  test("a link from elsewhere leads to the page, which no other page may frame", async () => {
    const { ask } = await serve();
    const { status, headers } = await ask("/", {
      headers: { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
    });
    expect(status).toBe(200);
    expect(headers["content-security-policy"]).toMatch(
      /default-src 'self'.*frame-ancestors 'none'/,
    );
  });

  test("a bad request gets its reason, and the server goes on", async () => {
    const { ask, post, call, handshake, openPage, dashboard } = await serve();
    const json = { "content-type": "application/json" };
    const answers = [
      await ask("/api/sync.stop"),
      await ask("/api/sync.stop", { headers: { "content-type": "text/plain" }, body: "{}" }),
      await ask("/api/sync.stop", { headers: json, body: "{" }),
      await post("constructor", {}),
      await post("take.stop", { slot: "other" }),
      await ask("/files/%E0"),
    ];
    expect(answers.map(({ status }) => status)).toEqual([405, 415, 400, 404, 400, 400]);
    expect(answers[4].text).toContain('at "slot"');
    expect(await handshake({}, "/other")).toBe(404);
    const { socket } = await openPage();
    socket.send("not a wish");
    expect(await new Promise((resolve) => socket.on("close", resolve))).toBe(1008);
    expect(await call("files.list")).toEqual({ files: [], isCut: false });
    expect(dashboard.state().notices).toEqual([]);
  });
});

describe("with a token", () => {
  test("nothing is served without it, and the printed address turns it into a cookie", async () => {
    const { url, ask, post, handshake } = await serve({ needsToken: true });
    const { search, searchParams } = new URL(url);
    expect(searchParams.get("token")).toMatch(/^[\da-f]{48}$/);
    for (const path of ["/", "/main.js", "/files/a.xdf", "/?token=", "/?token=wrong"])
      expect((await ask(path)).status, path).toBe(401);
    expect([(await post("files.list", {})).status, await handshake()]).toEqual([401, 401]);

    const { status, headers } = await ask(`/${search}`);
    expect([status, headers.location]).toEqual([303, "/"]);
    const [cookie, ...attributes] = headers["set-cookie"]![0].split("; ");
    expect(attributes).toContain("HttpOnly");
    expect((await post("files.list", {}, { cookie })).status).toBe(200);
    expect(await handshake({ cookie })).toBe(101);
    expect(await handshake({ cookie: `${cookie}0` })).toBe(401);
    expect(await handshake({ cookie, origin: "http://other.example" })).toBe(403);
    const authorization = `Bearer ${searchParams.get("token")}`;
    expect((await post("files.list", {}, { authorization })).status).toBe(200);
  });
});

describe("opened to a network", () => {
  test("every address but loopback gets a token, asked for or not", () => {
    for (const host of ["0.0.0.0", "::", "192.0.2.7", "lab-pc", "127.example"])
      expect(tokenFor(host, false), host).toMatch(/^[\da-f]{48}$/);
    for (const host of ["127.0.0.1", "127.0.0.2", "::1", "LocalHost"])
      expect(tokenFor(host, false), host).toBeUndefined();
    expect(tokenFor("0.0.0.0", false)).not.toBe(tokenFor("0.0.0.0", false));
  });

  test("it answers to its addresses and its own name, and only with the token", () => {
    const guard = new Guard({ host: "0.0.0.0", machineName: "Lab-PC", token: "secret" });
    for (const host of [
      "192.0.2.7:1",
      "[2001:db8::7]:1",
      "lab-pc:1",
      "lab-pc.local",
      "localhost",
    ]) {
      expect(guard.refusalOf({ host }, "secret"), host).toBeUndefined();
      expect(guard.refusalOf({ host })?.status, host).toBe(401);
    }
    for (const host of ["lab-pc.other.example", "", undefined])
      expect(guard.refusalOf({ host }, "secret")?.status, host).toBe(403);
  });
});

test("every command needs the token, and refuses another site's page", async () => {
  const { post, url } = await serve({ needsToken: true });
  const authorization = `Bearer ${new URL(url).searchParams.get("token")}`;
  for (const name of Object.keys(COMMANDS)) {
    const answers = [
      await post(name, {}),
      await post(name, {}, { authorization, origin: "http://other.example" }),
    ];
    expect(
      answers.map(({ status }) => status),
      name,
    ).toEqual([401, 403]);
  }
});
