import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { jwtActor } from "../../src/server/jwt.js";
import { startHost, startServer } from "./support.js";

const secret = "a secret that is at least 32 bytes long";
const bytes = (text) => new TextEncoder().encode(text);
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const claims = { sub: "ann", iss: "issuer", aud: "sluice", exp: inSeconds(3600) };
const sign = (changes = {}, key = bytes(secret), header = { alg: "HS256" }) =>
  new SignJWT({ ...claims, ...changes }).setProtectedHeader(header).sign(key);

async function startWith(options) {
  const actor = jwtActor({
    issuer: "issuer",
    audience: "sluice",
    actor: ({ sub }) => sub,
    ...options,
  });
  const started = await startServer({ actor });
  const ask = (token) => started.post("{ actor }", {}, { authorization: `Bearer ${token}` });
  const actorOf = async (token) => JSON.parse((await ask(await token)).body.data.actor);
  return { ...started, ask, actorOf };
}

describe("with a secret", () => {
  test("a valid token gives its actor, and no token gives none", async () => {
    const { actorOf, post } = await startWith({ secret });
    expect(await actorOf(sign())).toBe("ann");
    expect(await actorOf(sign({ aud: ["other", "sluice"] }))).toBe("ann");
    expect((await post("{ actor }")).body).toEqual({ data: { actor: null } });
    const authorization = `Basic ${await sign()}`;
    expect((await post("{ actor }", {}, { authorization })).body.data.actor).toBeNull();
  });

  test.each([
    ["is malformed", () => "not.a.token"],
    ["has another secret", () => sign({}, bytes(`${secret}!`))],
    ["has another algorithm", () => sign({}, bytes(secret), { alg: "HS512" })],
    ["is unsigned", () => new UnsecuredJWT(claims).encode()],
    ["has expired", () => sign({ exp: inSeconds(-60) })],
    ["never expires", () => sign({ exp: undefined })],
    ["is not yet valid", () => sign({ nbf: inSeconds(600) })],
    ["has another issuer", () => sign({ iss: "other" })],
    ["has another audience", () => sign({ aud: "other" })],
    ["has no audience", () => sign({ aud: undefined })],
  ])("a token that %s gives no actor", async (_, token) => {
    const { actorOf, logs } = await startWith({ secret });
    expect(await actorOf(token())).toBeNull();
    expect(logs).toEqual([]);
  });

  test("the algorithms can be chosen", async () => {
    const { actorOf } = await startWith({ secret: bytes(secret), algorithms: ["HS512"] });
    expect(await actorOf(sign({}, bytes(secret), { alg: "HS512" }))).toBe("ann");
    expect(await actorOf(sign())).toBeNull();
  });
});

describe("with a JWKS", async () => {
  const header = { alg: "ES256", kid: "one" };
  const [ours, theirs] = [await generateKeyPair("ES256"), await generateKeyPair("ES256")];
  const jwks = JSON.stringify({ keys: [{ ...(await exportJWK(ours.publicKey)), ...header }] });

  test("only the published keys count, and they are fetched once", async () => {
    let fetched = 0;
    const jwksUrl = await startHost((_, response) => (fetched++, response.end(jwks)));
    const { actorOf } = await startWith({ jwksUrl });
    expect(await actorOf(sign({}, ours.privateKey, header))).toBe("ann");
    expect(await actorOf(sign({}, theirs.privateKey, header))).toBeNull();
    expect(await actorOf(sign({}, theirs.privateKey, { ...header, kid: "two" }))).toBeNull();
    expect(await actorOf(sign({}, bytes(jwks), { ...header, alg: "HS256" }))).toBeNull();
    expect(fetched).toBe(1);
  });

  test("an outage fails the request instead of signing the user out", async () => {
    let status = 503;
    const jwksUrl = await startHost((_, response) => response.writeHead(status).end(jwks));
    const { ask, actorOf, logs } = await startWith({ jwksUrl });
    const token = await sign({}, ours.privateKey, header);
    expect((await ask(token)).status).toBe(500);
    expect(JSON.stringify(logs)).toContain("Cannot get the JWKS");
    expect(JSON.stringify(logs)).not.toContain(token);
    status = 200;
    expect(await actorOf(token)).toBe("ann");
  });
});

test.each([
  [{ secret: undefined }, "needs a non-empty secret"],
  [{ secret: "" }, "needs a non-empty secret"],
  [{ secret, jwksUrl: "http://127.0.0.1" }, "not both"],
  [{ secret, algorithms: ["none"] }, "expected HMAC algorithms"],
  [{ secret, algorithms: ["RS256"] }, "expected HMAC algorithms"],
  [{ jwksUrl: "http://127.0.0.1", algorithms: ["HS256"] }, "expected public-key algorithms"],
])("the options %j are refused at once", (options, message) => {
  expect(() => jwtActor({ ...options, actor: () => null })).toThrow(message);
});
