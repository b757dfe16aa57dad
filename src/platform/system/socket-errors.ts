import type { Address } from '../../core/address';
import { type Endpoint, formatEndpoint } from '../../core/endpoint';
import { codeOf, InputError, messageOf } from '../../core/errors';
import { LINK_DOWN, lossOf, noRouteTo } from '../losses';
import type { Loss } from '../platform';
import type { SystemCallError } from './linux/libc';

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EPIPE: 'connection reset',
  ETIMEDOUT: 'timed out',
  EHOSTUNREACH: 'no route to host',
  ENETUNREACH: 'no route to host',
  ENOENT: 'there is no such socket',
  EADDRINUSE: 'the port is in use; stop the other program or choose another port',
  EADDRNOTAVAIL: 'this host does not have the local address; add it or choose one that it has',
  EAFNOSUPPORT: 'this host has no IPv6; choose an IPv4 address',
  EACCES: 'permission denied; for a port below 1024, run as root or grant CAP_NET_BIND_SERVICE',
};

export function describeSocketError(error: unknown): string {
  return CAUSES[codeOf(error) ?? ''] ?? messageOf(error);
}

export function listenError(endpoint: Endpoint, error: unknown): InputError {
  return new InputError(
    `can't listen on ${formatEndpoint(endpoint)}: ${describeSocketError(error)}`,
  );
}

/** What the error of a send means. A frame has no `to`. */
export function sendLoss(code: string, to?: Address): Loss {
  if (to && (code === 'ENETUNREACH' || code === 'EHOSTUNREACH')) return noRouteTo(to);
  if (code === 'ENETDOWN' || code === 'ENXIO') return LINK_DOWN;
  if (code === 'EAGAIN') return lossOf('the send buffer is full');
  if (code === 'ENOBUFS') return lossOf("the interface's queue or the other end refused it");
  if (code === 'EMSGSIZE') return lossOf('it is too big for one datagram');
  return lossOf(`sending failed with ${code}`);
}

/** For the sockets that are bound to an interface, or need a capability. */
export function describeOpenError(error: SystemCallError): string {
  if (error.code === 'ENODEV') return 'there is no such interface; create it, or correct its name';
  if (error.code !== 'EPERM' && error.code !== 'EACCES') return describeSocketError(error);
  const capability = error.call === 'bind' ? 'CAP_NET_BIND_SERVICE' : 'CAP_NET_RAW';
  return `permission denied; run as root, or grant ${capability}`;
}
