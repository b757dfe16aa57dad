/** The causes of loss that the real and the simulated sockets share. */
import { type Address, versionOf } from '../core/address';
import type { Loss } from './platform';

export function lossOf(cause: string, packets: number = 1): Loss {
  return { cause, packets };
}

export const LINK_DOWN: Loss = lossOf('the link is down');

export function noRouteTo(address: Address): Loss {
  return lossOf(`there is no route to ${address}`);
}

export function otherVersion(address: Address): Loss {
  const [theirs, ours] = versionOf(address) === 'ipv4' ? ['IPv4', 'IPv6'] : ['IPv6', 'IPv4'];
  return lossOf(`${address} is ${theirs}, and our address is ${ours}`);
}
