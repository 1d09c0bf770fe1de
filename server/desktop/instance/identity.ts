// Users' browser storage hangs on these numbers: changing either function would move every app's origin.

/** Above every port that browsers block, and below the ephemeral and Kubernetes ranges. */
const FIRST_PORT = 20_000;
const PORT_COUNT = 10_000;
/** The spares follow from the identity too, so that two launches at once still meet on one port. */
const CANDIDATES = 8;

/** 64-bit FNV-1a, in hex. */
export function appIdOf(identity: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(identity)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, '0');
}

/** The app's own port, then its spares. */
export function portsOf(appId: string): number[] {
  const own = Number(BigInt(`0x${appId}`) % BigInt(PORT_COUNT));
  return Array.from({ length: CANDIDATES }, (_, i) => FIRST_PORT + ((own + i * 1237) % PORT_COUNT));
}
