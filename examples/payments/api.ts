// Stands for a payment provider. It gives two payments a page.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

const PAYMENTS = [
  { orderId: 10, amount: '100.00', paidAt: '2024-03-01T09:30:00Z' },
  { orderId: 12, amount: '99.99', paidAt: '2024-03-02T08:00:00+01:00' },
  { orderId: 10, amount: '20.50', paidAt: '2024-03-03T17:45:00Z' },
];

export async function startApi(): Promise<{ url: string; stop(): void }> {
  const server = createServer((request, response) => {
    const from = Number(request.url?.split('from=')[1] ?? 0);
    const next = from + 2 < PAYMENTS.length ? `/payments?from=${from + 2}` : null;
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ items: PAYMENTS.slice(from, from + 2), next }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, stop: () => server.close() };
}
