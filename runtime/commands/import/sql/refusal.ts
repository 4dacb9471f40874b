/** Why a query has no exact translation. */
export class Refusal extends Error {}

/** `what` completes "it uses …". */
export function refuse(what: string): never {
  throw new Refusal(`it uses ${what}`);
}
