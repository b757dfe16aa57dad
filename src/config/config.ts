import type { BgpOptions } from '../bgp/options';
import type { Address } from '../core/address';
import { obtain } from '../core/collections';
import type { ForwarderOptions } from '../forwarding/forwarder';
import type { LdpOptions } from '../ldp/options';
import type { AsbrVpn } from '../mvpn/asbr/options';
import type { VrfOptions } from '../mvpn/options';
import { LOG_FORMATS, LOG_LEVELS, type LogOptions } from '../platform/platform';
import type { RoutingOptions } from '../platform/routing';
import type { RsvpOptions } from '../rsvp/options';
import type { VplsOptions } from '../vpls/options';
import { type ApiOptions, apiSchema, buildApi } from './api';
import { asbrSchema, buildAsbr } from './asbr';
import { bgpSchema, buildBgp } from './bgp';
import {
  checkBidirPools,
  checkMvpnNeighbors,
  checkSingleForwarder,
  checkTransitLabels,
  checkTunnelProtocols,
  checkUnpartitionedRpas,
} from './cautions';
import { readSource } from './document';
import { asNumber, choice, identifier, section, unicastAddress } from './fields';
import { Findings } from './findings';
import { buildForwarder, forwarderSchema } from './forwarder';
import { foldKeys } from './key-case';
import { buildLdp, ldpSchema } from './ldp';
import { withoutLinkLocalGroups } from './link-local';
import { buildMonitoring, type MonitoringOptions, monitoringSchema } from './monitoring';
import { buildPim, pimSchema, type ProviderPimOptions } from './pim';
import { buildRouting, providerRoutesSchema } from './provider-routes';
import { buildRsvp, rsvpSchema } from './rsvp';
import type { Source } from './source';
import { buildVpls, vplsSchema } from './vpls';
import { checkVplsBgp } from './vpls-bgp';
import { targetPseudowirePeers } from './vpls-ldp';
import { buildVrfs, vrfsSchema } from './vrfs';

export interface Config {
  readonly routerId: Address;
  readonly as: number;
  /** Our address in routes and tunnels. */
  readonly address: Address;
  readonly api: ApiOptions;
  readonly log: LogOptions;
  readonly monitoring: MonitoringOptions;
  readonly routing: RoutingOptions;
  readonly bgp: BgpOptions;
  /** Undefined turns it off. */
  readonly ldp: LdpOptions | undefined;
  readonly rsvp: RsvpOptions | undefined;
  readonly forwarder: ForwarderOptions | undefined;
  readonly pim: ProviderPimOptions | undefined;
  readonly vrfs: readonly VrfOptions[];
  readonly vpls: readonly VplsOptions[];
  readonly asbr: readonly AsbrVpn[];
}

export interface LoadedConfig {
  readonly config: Config;
  readonly warnings: readonly string[];
}

export const configSchema = section({
  'router-id': identifier,
  as: asNumber,
  address: unicastAddress.optional(),
  api: apiSchema,
  log: section({
    level: choice(LOG_LEVELS).default('info'),
    format: choice(LOG_FORMATS).default('auto'),
  }),
  monitoring: monitoringSchema,
  'provider-routes': providerRoutesSchema.optional(),
  bgp: bgpSchema,
  ldp: ldpSchema.optional(),
  rsvp: rsvpSchema.optional(),
  forwarder: forwarderSchema.optional(),
  pim: pimSchema.optional(),
  vrfs: vrfsSchema,
  vpls: vplsSchema,
  asbr: asbrSchema,
});

export function foldConfigKeys(source: Source): Source {
  return foldKeys(source, configSchema);
}

/** Returns all their names. Each may belong to one service only. */
function checkCustomerInterfaces(
  users: readonly { path: readonly string[]; names: readonly string[] }[],
  findings: Findings,
): string[] {
  const owners = new Map<string, string>();
  for (const { path, names } of users) {
    // To the sockets it stands for the provider's interfaces, which a customer must never reach.
    if (names.includes('all'))
      findings.error(path, `can't have "all" interfaces: name those that lead to its sites`);
    for (const name of names.filter((one) => one !== 'all')) {
      const owner = obtain(owners, name, () => path.join('.'));
      if (owner !== path.join('.'))
        findings.error(path, `has interface ${name}, as ${owner} does: give each its own`);
    }
  }
  return [...owners.keys()];
}

/** Takes a source whose keys are folded, and adds what is wrong to `all`. Trust the result only if nothing was. */
export function buildConfig(source: Source, all: Findings): Config | undefined {
  const findings = all.in(source);
  const raw = findings.parse(configSchema);
  if (!raw) return undefined;
  const { 'router-id': routerId, as, address = routerId } = raw;
  // The key alone turns a protocol on, with its defaults.
  const ldp =
    'ldp' in raw
      ? buildLdp(raw.ldp ?? ldpSchema.parse({}), { routerId, address }, findings.at('ldp'))
      : undefined;
  const rsvp =
    'rsvp' in raw ? buildRsvp(raw.rsvp ?? rsvpSchema.parse({}), findings.at('rsvp')) : undefined;
  const hasBgpVpls = Object.values(raw.vpls).some((instance) => instance.bgp);
  const bgp = buildBgp(raw.bgp, { routerId, as }, findings.at('bgp'), hasBgpVpls);
  const vrfs = buildVrfs(raw.vrfs, { routerId, address }, findings.at('vrfs'));
  const pim =
    'pim' in raw ? buildPim(raw.pim ?? pimSchema.parse({}), findings.at('pim')) : undefined;
  const vpls = buildVpls(raw.vpls, { routerId, address }, vrfs, findings.at('vpls'));
  checkVplsBgp(vpls, findings.at('vpls'));
  if (
    bgp.gracefulRestart.mode === 'restart' &&
    vrfs.length + vpls.length + Object.keys(raw.asbr).length > 0
  ) {
    findings.error(
      ['bgp', 'graceful-restart'],
      'can be restart only on a reflector: vrfs, vpls and asbr lose their tunnels in a restart, so use helper',
    );
  }
  const customerInterfaces = checkCustomerInterfaces(
    [
      ...vrfs.map(({ name, edge }) => ({
        path: ['vrfs', name],
        names: edge?.interfaces.map((one) => one.name) ?? [],
      })),
      ...vpls.map(({ name, circuits }) => ({ path: ['vpls', name], names: circuits })),
    ],
    findings,
  );
  const forwarder = buildForwarder(
    raw.forwarder,
    vpls.length > 0 || vrfs.some(({ pePim }) => pePim),
    findings.at('forwarder'),
  );
  for (const name of forwarder?.interfaces.filter((one) => customerInterfaces.includes(one)) ??
    []) {
    findings.error(
      ['forwarder', 'interfaces'],
      `"${name}" is a customer's, whose labels must not be believed: remove it`,
    );
  }
  const config: Config = {
    routerId,
    as,
    address,
    forwarder,
    pim,
    api: buildApi(raw.api, findings.at('api')),
    log: raw.log,
    monitoring: buildMonitoring(raw.monitoring, findings.at('monitoring')),
    routing: {
      ...buildRouting(
        raw['provider-routes'],
        (ldp ?? rsvp ?? pim ?? forwarder) !== undefined || customerInterfaces.length > 0,
        findings.at('provider-routes'),
      ),
      customerInterfaces,
    },
    bgp,
    ldp: targetPseudowirePeers(ldp, vpls, findings.at('vpls')),
    rsvp,
    vrfs,
    vpls,
    asbr: buildAsbr(raw.asbr, { address, bgp, vrfs }, findings.at('asbr')),
  };
  checkTunnelProtocols(config, (name) => raw.vrfs[name].selective.length, findings);
  checkMvpnNeighbors(config, findings);
  checkBidirPools(config, findings);
  checkSingleForwarder(config, findings);
  checkUnpartitionedRpas(config, findings);
  return {
    ...config,
    vrfs: config.vrfs.map((vrf) =>
      withoutLinkLocalGroups(vrf, raw.vrfs[vrf.name], findings.at('vrfs', vrf.name)),
    ),
  };
}

/** Throws an InputError with a line for each fault. */
export function configFrom(written: Source): LoadedConfig {
  const source = foldConfigKeys(written);
  const findings = new Findings(source);
  const config = findings.conclude(buildConfig(source, findings));
  checkTransitLabels(config, findings);
  return { config, warnings: findings.warnings };
}

export function loadConfig(file: string): LoadedConfig {
  return configFrom(readSource(file));
}

/** The keys that differ and can't change under a running speaker. */
export function keysNeedingRestart(running: Config, next: Config): string[] {
  const values = (config: Config): Record<string, unknown> => ({
    'router-id': config.routerId,
    as: config.as,
    address: config.address === config.routerId || config.address,
    'api.listen': JSON.stringify(config.api.listen),
  });
  const [before, after] = [values(running), values(next)];
  return Object.keys(before).filter((key) => before[key] !== after[key]);
}
