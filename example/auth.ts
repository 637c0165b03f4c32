import { randomBytes } from "node:crypto";
import { SignJWT } from "jose";
import { jwtActor } from "sluice-graphql";

/** With no secret of your own, each start makes one, and tokens last only as long as it runs. */
export const secretIsRandom = !process.env.JWT_SECRET;
const secret = process.env.JWT_SECRET || randomBytes(32).toString("base64url");

export const actor = jwtActor({
  secret,
  actor: ({ sub, org, role }) =>
    typeof sub === "string" && typeof org === "string" && (role === "member" || role === "viewer")
      ? ({ id: sub, org, role } as const)
      : null,
});

export const demoToken = () =>
  new SignJWT({ org: "demo", role: "member" })
    .setProtectedHeader({ alg: "HS256" })
    .setSubject("demo")
    .setExpirationTime("1d")
    .sign(new TextEncoder().encode(secret));
