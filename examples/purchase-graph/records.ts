import { record, t } from 'etlc';

export const Vertex = record({
  id: t.string().describe('The kind, and the source’s own id.'),
  kind: t.string().describe('Customer or product.'),
  label: t.string().describe('A segment, or a product’s name.'),
});
export const Edge = record({ customer: t.string(), product: t.string(), quantity: t.long() });
