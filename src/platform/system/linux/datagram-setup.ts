/** Opens the socket for each kind of DatagramBinding. */
import { addressBytes } from '../../../core/address';
import { formatEndpoint } from '../../../core/endpoint';
import { InputError } from '../../../core/errors';
import { type DatagramBinding, versionOfBinding } from '../../platform';
import { describeOpenError } from '../socket-errors';
import { libc, SystemCallError } from './libc';
import { FAMILY, integers, LinuxSocket, socketAddress, TYPE } from './socket';

const DSCP_CS6 = 0xc0;
const ALLOW_FRAGMENTS = 0;
const RECEIVE_BUFFER_BYTES = 16 << 20;
/**
 * More than a silent neighbor's ARP queue holds, but fewer packets than an interface's queue does.
 * A full socket makes us wait, where a full interface would drop them without a word.
 */
const SEND_BUFFER_BYTES = 256 << 10;

function bindToInterface(socket: LinuxSocket, name: string): number {
  const index = libc().interfaceIndex(name);
  if (index === 0) throw new SystemCallError('if_nametoindex', 'ENODEV');
  socket.set('SO_BINDTODEVICE', Buffer.from(`${name}\0`));
  return index;
}

function attach(socket: LinuxSocket, binding: DatagramBinding): void {
  switch (binding.kind) {
    case 'udp':
      return socket.bind(socketAddress(binding.address, binding.port));
    case 'udp-group': {
      const index = bindToInterface(socket, binding.interface);
      const membership = Buffer.concat([addressBytes(binding.group), integers(0, index)]);
      // Bound to the group, it leaves the port free at our own addresses.
      socket.bind(socketAddress(binding.group, binding.port));
      socket.set('IP_MULTICAST_IF', membership);
      socket.set('IP_MULTICAST_LOOP', 0);
      socket.set('IP_MULTICAST_TTL', 1);
      socket.set('IP_TTL', 1);
      return socket.set('IP_ADD_MEMBERSHIP', membership);
    }
    case 'raw': {
      bindToInterface(socket, binding.interface);
      // Until it was bound, it heard every interface.
      const scratch = Buffer.alloc(1);
      while (typeof socket.receive(scratch) === 'number');
      socket.set('IP_TTL', 255);
      socket.set('IP_MULTICAST_TTL', 255);
      socket.set('IP_MULTICAST_LOOP', 0);
      return socket.set('IP_ROUTER_ALERT', 1);
    }
  }
}

export function describeBinding(binding: DatagramBinding): string {
  switch (binding.kind) {
    case 'udp':
      return `UDP ${formatEndpoint(binding)}`;
    case 'udp-group':
      return `UDP ${binding.group}:${binding.port} on ${binding.interface}`;
    case 'raw':
      return `IP protocol ${binding.protocol} on ${binding.interface}`;
  }
}

/** Throws an InputError that names the cause and the fix. */
export function openBinding(binding: DatagramBinding): LinuxSocket {
  const [type, protocol] =
    binding.kind === 'raw' ? [TYPE.raw, binding.protocol] : [TYPE.datagram, 0];
  const version = versionOfBinding(binding);
  try {
    return LinuxSocket.open(FAMILY[version], type, protocol).prepare((socket) => {
      socket.set(version === 'ipv4' ? 'IP_TOS' : 'IPV6_TCLASS', DSCP_CS6);
      // Over IPv6, Linux fragments unasked, and drops what has no UDP checksum (RFC 7510 §3.1).
      if (version === 'ipv4') socket.set('IP_MTU_DISCOVER', ALLOW_FRAGMENTS);
      socket.growBuffer('SO_RCVBUF', RECEIVE_BUFFER_BYTES);
      socket.growBuffer('SO_SNDBUF', SEND_BUFFER_BYTES);
      attach(socket, binding);
    });
  } catch (error) {
    if (!(error instanceof SystemCallError)) throw error;
    throw new InputError(`can't open ${describeBinding(binding)}: ${describeOpenError(error)}`);
  }
}
