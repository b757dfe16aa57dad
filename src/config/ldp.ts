import type * as z from 'zod';
import { type Address, versionOf } from '../core/address';
import { InputError } from '../core/errors';
import { parseUnicast } from '../core/flow';
import { parsePrefix, type Prefix, prefixAddress } from '../core/prefix';
import type { LdpOptions } from '../ldp/options';
import {
  duration,
  flag,
  interfaceName,
  list,
  scalar,
  seconds,
  section,
  shorthand,
  unicastAddress,
} from './fields';
import type { Findings } from './findings';
import { anyPrefix, isAllInterfaces } from './routing-fields';
import { buildSecurity, checkNestedPasswords, securityKeys } from './security';
import type { SpeakerAddresses } from './vrfs';

function parseIpv4Prefix(text: string): Prefix {
  const parsed = parsePrefix(text);
  if (versionOf(prefixAddress(parsed)) === 'ipv4') return parsed;
  throw new InputError(`"${text}" is IPv6, and LDP sessions run over IPv4: use an IPv4 address`);
}

function parseIpv4Unicast(text: string): Address {
  const address = parseUnicast(text);
  parseIpv4Prefix(address);
  return address;
}

const ipv4Prefix = scalar(parseIpv4Prefix, '192.0.2.0/24');
const ipv4Address = scalar(parseIpv4Unicast, '192.0.2.1');

export const ldpSchema = section({
  'transport-address': ipv4Address.optional(),
  interfaces: list(
    shorthand('name', section({ name: interfaceName, lan: flag.optional() })),
  ).optional(),
  targeted: list(ipv4Address),
  'accept-targeted': list(ipv4Prefix),
  'hello-hold-time': seconds(3, 65534).default(15),
  'keepalive-time': seconds(3, 65535).default(180),
  'make-before-break': duration.default(5000),
  'transit-labels': flag.optional(),
  neighbors: list(section({ address: ipv4Prefix, ...securityKeys })),
  recursive: list(section({ roots: anyPrefix, via: unicastAddress })),
});

type RawLdp = z.output<typeof ldpSchema>;

function buildInterfaces(raw: RawLdp['interfaces'], findings: Findings): LdpOptions['interfaces'] {
  if (!raw || isAllInterfaces(raw, findings)) return 'all';
  return raw.map(({ name, lan }) => ({ name, lan }));
}

export function buildLdp(raw: RawLdp, speaker: SpeakerAddresses, findings: Findings): LdpOptions {
  const usual: Address = versionOf(speaker.address) === 'ipv4' ? speaker.address : speaker.routerId;
  const security = raw.neighbors.map((neighbor, index) => ({
    peers: neighbor.address,
    ...buildSecurity(neighbor, findings.at('neighbors', index)),
  }));
  checkNestedPasswords(security, findings.at('neighbors'));
  const transportAddress = raw['transport-address'] ?? usual;
  findings.at('neighbors').checkDistinct(security.map(({ peers }) => peers));
  findings.at('recursive').checkDistinct(raw.recursive.map(({ roots }) => roots));
  findings.at('targeted').checkDistinct(raw.targeted);
  raw.targeted.forEach((address, index) => {
    if (address === transportAddress || address === speaker.routerId)
      findings.error(['targeted', index], "is our own address: name the neighbor's");
  });
  return {
    transportAddress,
    interfaces: buildInterfaces(raw.interfaces, findings.at('interfaces')),
    targeted: raw.targeted,
    acceptTargeted: raw['accept-targeted'],
    helloHoldTime: raw['hello-hold-time'],
    keepaliveTime: raw['keepalive-time'],
    security,
    makeBeforeBreak: raw['make-before-break'],
    transitLabels: raw['transit-labels'],
    recursive: raw.recursive,
  };
}
