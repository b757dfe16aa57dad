/** The causes of loss that the real and the simulated sockets share. */
import { type Address, versionOf } from '../core/address';
import { ETHERNET_HEADER, ETHERTYPE, TAG_BYTES } from '../core/ethernet';
import type { Loss } from './platform';

export function lossOf(cause: string, packets: number = 1): Loss {
  return { cause, packets };
}

export const LINK_DOWN: Loss = lossOf('the link is down');

export const HANDLING_FAILED: Loss = lossOf('handling it failed; the log has the error');

/** Linux lets a frame exceed the MTU by one 802.1Q tag, but not by an 802.1ad one. */
export function mtuNeededBy(frame: Buffer): number {
  const isTagged = frame.length >= ETHERNET_HEADER && frame.readUInt16BE(12) === ETHERTYPE.vlan;
  return frame.length - ETHERNET_HEADER - (isTagged ? TAG_BYTES : 0);
}

export function tooBig(frame: Buffer): Loss {
  return { cause: 'it is over the MTU', packets: 1, neededMtu: mtuNeededBy(frame) };
}

export function noRouteTo(address: Address): Loss {
  return lossOf(`there is no route to ${address}`);
}

export function otherVersion(address: Address): Loss {
  const [theirs, ours] = versionOf(address) === 'ipv4' ? ['IPv4', 'IPv6'] : ['IPv6', 'IPv4'];
  return lossOf(`${address} is ${theirs}, and our address is ${ours}`);
}
