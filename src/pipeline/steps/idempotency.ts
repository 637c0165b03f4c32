import { createHash } from "node:crypto";
import { IdempotencyKeyReused, invalidInput } from "../../errors/built-in.js";
import { failure, type Result, type Success } from "../../errors/result.js";
import { dig } from "../../errors/log.js";
import type { Caller } from "../../expression/node.js";
import { cast } from "../../model/cast.js";
import { Problem } from "../../model/problem.js";
import { BOOLEAN, TEXT, type ValueType } from "../../model/value-type.js";
import { Conflict } from "../../postgres/faults.js";
import {
  claimKey,
  findKey,
  type Remembered,
  storeResult,
} from "../../postgres/idempotency-keys.js";
import type { Call } from "../call.js";
import type { Plan, PlanStep } from "../plan.js";
import { canonical, decode, encode } from "../stored-value.js";

const KEY: ValueType = { ...TEXT, length: 255 };

const digest = (...parts: unknown[]) => createHash("sha256").update(canonical(parts)).digest("hex");

/** Who owns a key. An actor's other fields, such as a role, may change before a call is repeated. */
function ownerOf({ resource, runtime }: Plan, { actor, tenant }: Caller) {
  const tenantFields = [...runtime.resources.values()].flatMap(
    ({ tenancy }) => tenancy?.from ?? [],
  );
  const declared = Object.keys(resource.actorTypes);
  const names = declared.includes("id") ? ["id", ...tenantFields] : declared;
  const known =
    actor && names.length > 0 ? Object.fromEntries(names.map((n) => [n, actor[n]])) : actor;
  return { actor: known, tenant };
}

/** Scopes and fingerprints are stored, so how they are made must not change. */
function identify({ plan, caller, params, key, changes, args, links }: Call, given: unknown) {
  const children = plan.action.nested.flatMap(({ input }) => {
    const items = dig(params, "input", input);
    return items ? [{ [input]: items }] : [];
  });
  return {
    scope: digest(plan.name, ownerOf(plan, caller), given),
    fingerprint: digest(key, changes, args, links ?? {}, children),
  };
}

function resultType({ resource, action }: Plan): ValueType {
  if (action.kind === "generic") return action.returns ?? BOOLEAN;
  const fields = Object.fromEntries(resource.model.fields.map(({ name, type }) => [name, type]));
  return { kind: "object", native: "jsonb", object: { name: resource.name, fields } };
}

function replay(call: Call, { fingerprint, result }: Remembered): Result {
  const { idempotency, plan } = call;
  if (fingerprint !== idempotency?.fingerprint || result === null) {
    return failure(new IdempotencyKeyReused());
  }
  idempotency.replayed = true;
  // Only `claimIdempotencyKey` writes this text.
  const stored = JSON.parse(result) as Omit<Success, "ok">;
  return { ...stored, ok: true, data: decode(stored.data, resultType(plan)) };
}

/** Answers a repeat before any step or hook can run again. */
export const replayKnownKey: PlanStep = {
  name: "answer a repeated idempotency key",
  async run(call, next) {
    const given = call.params.idempotencyKey ?? undefined;
    if (given === undefined || call.issues.length > 0) return next();
    const key = given === "" ? new Problem("required", "must not be empty") : cast(given, KEY);
    if (key instanceof Problem) {
      return failure(invalidInput(["idempotencyKey"], key.code, key.message));
    }
    const { scope } = (call.idempotency = identify(call, key));
    const known = await call.plan.runtime.read(call.joined?.client, (c) => findKey(c, scope));
    return known ? replay(call, known) : next();
  },
};

/** The key is stored in the write's own transaction, so it exists exactly if the write does. */
export const claimIdempotencyKey: PlanStep = {
  name: "claim the idempotency key, if there is one",
  async run(call, next) {
    const { idempotency, plan } = call;
    if (!idempotency || !plan.action.idempotent) return next();
    const { scope, fingerprint } = idempotency;
    const { client } = call.current.transaction;
    if (!(await claimKey(client, scope, fingerprint, plan.action.idempotent.seconds))) {
      const known = await findKey(client, scope);
      if (!known) throw new Conflict();
      return replay(call, known);
    }
    const result = await next();
    if (!result.ok) return result;
    const stored = { data: encode(result.data, resultType(plan)), outcome: result.outcome };
    await storeResult(client, scope, JSON.stringify(stored));
    return result;
  },
};
