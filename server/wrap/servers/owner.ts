// Whose a port is, where the command's own processes do not listen on it.
import { currentSystem } from '../../system/current.js';
import { deadline } from '../../system/processes.js';

/** Programs that listen on behalf of a container or a virtual machine. */
const FORWARDERS =
  /docker|podman|container|rootless|slirp|pasta|passt|vpnkit|gvproxy|lima|orbstack|wsl|^ssh|systemd/i;

/** Names the program, if the system shows one that has nothing to do with the command. */
export async function strangerOn(port: number): Promise<string | undefined> {
  const system = currentSystem();
  const holder = (await system?.listeners(undefined, deadline()))?.find((one) => one.port === port);
  const info = holder && (await system?.inspect(holder.pid, deadline()));
  return typeof info === 'object' && !FORWARDERS.test(info.name)
    ? `${info.name} (process ${holder?.pid})`
    : undefined;
}
