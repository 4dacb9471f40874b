/** Splits a path such as `$.items[0]["unit price"]`. Throws a RangeError if it is none. */
export function parseJsonPath(path: string): (string | number)[] {
  const steps = [...path.slice(1).matchAll(/\.([A-Za-z_]\w*)|\[(\d{1,9})\]|\["([^"'\\*]+)"\]/gy)];
  if (!path.startsWith('$') || steps.map(([text]) => text).join('') !== path.slice(1)) {
    throw new RangeError(`"${path}" is not a JSON path. Write $, then .name, [0] or ["any name"].`);
  }
  return steps.map(([, name, index, quoted]) => name ?? quoted ?? Number(index));
}

function valueAt(text: string | null | undefined, path: string, type: string): unknown {
  const steps = parseJsonPath(path);
  let value: unknown;
  try {
    value = JSON.parse(text ?? 'null');
  } catch {
    return null;
  }
  for (const step of steps) {
    const fits =
      typeof value === 'object' &&
      value !== null &&
      Array.isArray(value) === (typeof step === 'number') &&
      Object.hasOwn(value, step);
    value = fits ? Reflect.get(value as object, step) : null;
  }
  return typeof value === type ? value : null;
}

/**
 * The text at a path in a JSON text. Null if the JSON is broken, or has no text there.
 *
 * @example
 * jsonString('{"tags":["a"]}', '$.tags[0]'); // 'a'
 */
export function jsonString(json: string | null | undefined, path: string): string | null {
  return valueAt(json, path, 'string') as string | null;
}

/**
 * The number at a path in a JSON text, as a double; else null.
 *
 * @example
 * jsonNumber('{"sizes":[2.5]}', '$.sizes[0]'); // 2.5
 */
export function jsonNumber(json: string | null | undefined, path: string): number | null {
  return valueAt(json, path, 'number') as number | null;
}

/**
 * The boolean at a path in a JSON text; else null.
 *
 * @example
 * jsonBoolean('{"isNew":true}', '$.isNew'); // true
 */
export function jsonBoolean(json: string | null | undefined, path: string): boolean | null {
  return valueAt(json, path, 'boolean') as boolean | null;
}
