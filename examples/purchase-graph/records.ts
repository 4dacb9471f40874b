import { record, t } from 'etlc';

export const Vertex = record({ id: t.string(), kind: t.string(), label: t.string() });
export const Edge = record({ customer: t.string(), product: t.string(), quantity: t.long() });
