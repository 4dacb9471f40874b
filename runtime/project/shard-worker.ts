import { parentPort, workerData } from 'node:worker_threads';
import { planShard } from './shard.ts';

parentPort?.postMessage(await planShard(workerData));
