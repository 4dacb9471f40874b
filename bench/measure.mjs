/** One query varies by some 15% between runs, so the sides take turns and each keeps its best time. */
export async function bestSeconds(sides, rounds = 7) {
  const best = Object.fromEntries(Object.keys(sides).map((name) => [name, Infinity]));
  for (let round = 0; round < rounds; round++) {
    const order = round % 2 === 0 ? Object.entries(sides) : Object.entries(sides).reverse();
    for (const [name, work] of order) {
      const start = performance.now();
      // A side may time itself, to leave out its set-up.
      const own = (await work())?.seconds;
      best[name] = Math.min(best[name], own ?? (performance.now() - start) / 1000);
    }
  }
  return best;
}

export function report(work, value, target, detail = '') {
  console.log(
    `| ${work} | ${value.toFixed(value < 0.1 ? 3 : 2)} | ≤ ${target} | ${value <= target ? 'met' : 'MISSED'} | ${detail} |`,
  );
}

export const seconds = (value) => `${value.toFixed(value < 1 ? 3 : 1)} s`;
