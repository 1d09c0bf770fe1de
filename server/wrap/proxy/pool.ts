// Connections to the fronted server that are kept for the next read.
import { Agent } from 'node:http';
import type { Target } from './target.js';

export class Pool {
  readonly #agents = new Map<string, Agent>();

  for({ url: { protocol } }: Target): Agent {
    const agent = this.#agents.get(protocol) ?? keepingAgent(protocol);
    this.#agents.set(protocol, agent);
    return agent;
  }

  /** A server that stops gracefully may wait for its idle connections. */
  close(): void {
    for (const agent of this.#agents.values()) agent.destroy();
  }
}

export function keepingAgent(protocol: string): Agent {
  return new (protocol === 'https:' ? process.getBuiltinModule('node:https').Agent : Agent)({
    keepAlive: true,
  });
}
