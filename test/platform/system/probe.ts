import { once } from 'node:events';
import { join } from 'node:path';

/** Returns a function that makes one of the calls in `server`, inside `namespace`. */
export function probeIn(namespace, server = 'probe-server.mjs') {
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const { child } = namespace.spawn(process.execPath, [join(__dirname, server)], {
    stdio,
  });
  return async (...call) => {
    child.send(call);
    const [{ result, error }] = await once(child, 'message');
    if (error) throw new Error(error);
    return result;
  };
}
