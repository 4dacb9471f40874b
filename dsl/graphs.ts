// The build captures this file's functions, as it would a user's, since they are compiled to SQL.
import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import { Dataset, stepOf } from './dataset.ts';
import { requireKnown } from './options.ts';
import type { Name } from './row-types.ts';

export interface GraphOptions<E, From extends Name<E>> {
  /** The columns of an edge's two ends. An edge with a null end adds only its other node. */
  readonly from: From;
  readonly to: Name<E>;
  /** More nodes, which need have no edge. */
  readonly nodes?: Dataset<{ readonly id: E[From] }>;
  /** Reaching it unconverged fails the run. 100 by default. */
  readonly maxRounds?: number;
}

export interface PageRankOptions<E, From extends Name<E>> extends GraphOptions<E, From> {
  /** A column of weights, none below 0; null counts as 0. Without it each edge counts 1. Parallel edges add up. */
  readonly weight?: Name<E>;
  /** True by default. */
  readonly directed?: boolean;
  /** The chance of following an edge; 0.85 by default. */
  readonly damping?: number;
  /** It ends when a round moves the ranks by less than this in all; 1e-9 by default. */
  readonly tolerance?: number;
}

interface Edge {
  from: string;
  to: string;
  weight: number;
}

const COMMON = ['from', 'to', 'nodes', 'maxRounds'];
/** Each round is a few statements, so it takes several steps at once. */
const STEPS_A_ROUND = 5;

/**
 * The rank of each node. The ranks add up to 1, and a node with no way out shares its rank among all.
 *
 * @example
 * const flights = fromCsv('flights.csv', record({ origin: t.string(), destination: t.string() }));
 * pageRank(flights, { from: 'origin', to: 'destination' }).sort({ rank: 'desc' });
 */
export function pageRank<E, From extends Name<E>>(
  edges: Dataset<E>,
  options: PageRankOptions<E, From>,
): Dataset<{ id: NonNullable<E[From]>; rank: number }> {
  const site = takeCallSite('pageRank');
  requireKnown('pageRank()', options, [...COMMON, 'weight', 'directed', 'damping', 'tolerance'], site);
  const { directed = true, damping = 0.85, tolerance = 1e-9, maxRounds } = options;
  if (!(damping >= 0 && damping < 1 && tolerance > 0))
    throw new DeclarationError(
      'pageRank() cannot converge with these options.',
      'Give a damping from 0 to below 1, and a tolerance above 0.',
      site,
    );
  const { links, nodes } = graphOf(edges, options, site);
  const weights = (directed ? links : bothWays(links))
    .groupBy(['from', 'to'], (g) => ({ weight: g.sum((edge) => edge.weight) }))
    .filter((edge) => edge.weight > 0);
  const shares = weights
    .window({ partitionBy: ['from'] }, (edge, w) => ({
      share: (edge.weight / w.sum((other) => other.weight)) * damping,
    }))
    .drop('weight');

  // The rank that leaks out of a dead end is left out, and scaling at the end puts it back. So a step reads the ranks only once.
  const step = (scores: Dataset<{ id: string; score: number }>): Dataset<{ id: string; score: number }> =>
    scores
      .join(shares, {
        type: 'inner',
        on: { id: 'from' },
        select: (node, edge) => ({ id: edge.to, score: node.score * edge.share }),
      })
      .union(start)
      .groupBy(['id'], (g) => ({ score: g.sum((part) => part.score) }));
  const start = nodes.add(() => ({ score: 1 }));
  const changes = (before: typeof start, after: typeof start): Dataset<unknown> =>
    before
      .join(after, {
        type: 'inner',
        on: ['id'],
        select: (a, b) => ({ moved: Math.abs(b.score - a.score), score: b.score }),
      })
      .aggregate((g) => ({ moved: g.sum((node) => node.moved), total: g.sum((node) => node.score) }))
      .filter((all) => all.moved > tolerance * all.total);
  const scores = at(
    start.iterate((first) => Array.from({ length: STEPS_A_ROUND }).reduce<typeof start>(step, first), {
      changes,
      maxRounds,
    }),
    site,
  );
  const all = scores.aggregate((g) => ({ total: g.sum((node) => node.score) }));
  return scores.map((node) => ({ id: node.id, rank: node.score / all.row.total })) as never;
}

/**
 * Names each node's component by the least node in it. The direction of an edge does not matter.
 *
 * @example
 * const pairs = fromCsv('pairs.csv', record({ a: t.int(), b: t.int() }));
 * connectedComponents(pairs, { from: 'a', to: 'b' }).groupBy(['component'], (g) => ({ size: g.count() }));
 */
export function connectedComponents<E, From extends Name<E>>(
  edges: Dataset<E>,
  options: GraphOptions<E, From>,
): Dataset<{ id: NonNullable<E[From]>; component: NonNullable<E[From]> }> {
  const site = takeCallSite('connectedComponents');
  requireKnown('connectedComponents()', options, COMMON, site);
  const { links, nodes } = graphOf(edges, options, site);
  const neighbours = bothWays(links).select('from', 'to').distinct();
  const start = nodes.add((node) => ({ component: node.id }));

  // Each node points at a lesser one. Both a node and its parent take the least grandparent that a neighbour has,
  // so whole trees join at once and grow flatter, and the rounds grow with the logarithm of the size.
  const round = (parents: typeof start): typeof start => {
    const above = parents.join(parents, {
      type: 'inner',
      on: { component: 'id' },
      select: (node, parent) => ({ id: node.id, component: parent.component }),
    });
    const offers = neighbours
      .join(above, {
        type: 'inner',
        on: { to: 'id' },
        select: (edge, other) => ({ id: edge.from, component: other.component }),
      })
      .groupBy(['id'], (g) => ({ component: g.min((offer) => offer.component) as string }));
    const forParents = offers.join(parents, {
      type: 'inner',
      on: ['id'],
      select: (offer, node) => ({ id: node.component, component: offer.component }),
    });
    return above
      .union(offers)
      .union(forParents)
      .groupBy(['id'], (g) => ({ component: g.min((offer) => offer.component) as string }));
  };
  const changes = (before: typeof start, after: typeof start): Dataset<unknown> => after.subtract(before);
  return at(start.iterate(round, { changes, maxRounds: options.maxRounds }), site) as never;
}

function graphOf<E, From extends Name<E>>(
  edges: Dataset<E>,
  { from, to, weight, nodes: more }: PageRankOptions<E, From>,
  site: CallSite | undefined,
): { links: Dataset<Edge>; nodes: Dataset<{ id: string }> } {
  const names = [...new Set([from, to, weight ?? from])];
  const given = new Dataset<Record<string, unknown>>({ kind: 'select', names, input: stepOf(edges, site), site }).map(
    (edge) => {
      const size = weight === undefined ? 1 : ((edge[weight] as number | null) ?? 0);
      if (!(size >= 0)) throw new Error('The weight of an edge is below 0.');
      return { from: edge[from] as string | null, to: edge[to] as string | null, weight: size };
    },
  );
  const all = given.cache();
  const ends = all.map((edge) => ({ id: edge.from })).union(all.map((edge) => ({ id: edge.to })));
  return {
    links: all.dropNulls(),
    nodes: (more ? at(ends.union(more.select('id') as never), site) : ends).dropNulls().distinct() as Dataset<{
      id: string;
    }>,
  };
}

function bothWays(links: Dataset<Edge>): Dataset<Edge> {
  return links.union(
    links.filter((edge) => edge.from !== edge.to).map((edge) => ({ ...edge, from: edge.to, to: edge.from })),
  );
}

/** Puts the last step at the user's call, where its errors belong. */
function at<R>({ step }: Dataset<R>, site: CallSite | undefined): Dataset<R> {
  return new Dataset({ ...step, site });
}
