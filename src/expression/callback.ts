import { isErrorClass } from "../errors/action-error.js";
import { refuse } from "../errors/definition-error.js";
import { isObject } from "../model/cast.js";
import { trackConditions } from "./expression.js";

/**
 * The value, or what it returns for the scope if it is a callback.
 *
 * An expression is an object, so `a && b` is just `b`, which would drop half of a guard or a
 * policy without a word. A callback must therefore use every condition that it builds.
 */
export function resolve(value: unknown, scope: object): unknown {
  if (isErrorClass(value)) refuse(`expected error(${value.name}), got the class.`);
  if (typeof value !== "function") return value;
  const { result, unused } = trackConditions((): unknown =>
    Reflect.apply(value, undefined, [scope]),
  );
  const returned = [result, ...(isObject(result) ? Object.values(result) : [])];
  if (unused.some((condition) => !returned.includes(condition))) {
    refuse("a condition is left out of the result; use .and() for &&, and when() for ?: or if.");
  }
  return result;
}
