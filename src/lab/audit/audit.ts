import { joinRd, joinTarget } from './join-rules';
import { splitUpstream, unimportedTarget, unreachedLeaf } from './loss-rules';
import type { Model, Place } from './model';
import {
  malformedMessage,
  missingMembership,
  noRouteImport,
  noSourceAs,
  paddedWildcard,
  preStandardRouteImport,
  sourceActiveForSsm,
} from './route-rules';
import type { Rule } from './rule';
import {
  bidirectionalRoot,
  splitRsvpSession,
  unansweredLeafRequest,
  unsignalledTunnel,
} from './tunnel-rules';

const RULES: readonly Rule[] = [
  malformedMessage,
  noRouteImport,
  preStandardRouteImport,
  noSourceAs,
  paddedWildcard,
  joinRd,
  joinTarget,
  sourceActiveForSsm,
  missingMembership,
  unimportedTarget,
  unreachedLeaf,
  splitUpstream,
  unansweredLeafRequest,
  bidirectionalRoot,
  splitRsvpSession,
  unsignalledTunnel,
];

export interface Finding extends Place {
  readonly rule: string;
  readonly subject: string;
  readonly text: string;
  readonly reference: string;
  readonly fix: string;
  /** How often it was seen. The place is that of the first time. */
  count: number;
}

export interface Report {
  readonly findings: readonly Finding[];
  /** The rules that could not be applied. */
  readonly unchecked: readonly { readonly rule: string; readonly reason: string }[];
  readonly examined: {
    readonly vpnRoutes: number;
    readonly mvpnRoutes: number;
    readonly lsps: number;
  };
}

function findingsOf(rule: Rule, model: Model): Finding[] {
  const found = new Map<string, Finding>();
  for (const { place, subject, text, key = subject, reference = rule.reference } of rule.check(
    model,
  )) {
    const known = found.get(key);
    if (known) known.count++;
    else
      found.set(key, {
        rule: rule.name,
        ...place,
        subject,
        text,
        reference,
        fix: rule.fix,
        count: 1,
      });
  }
  return [...found.values()];
}

export function audit(model: Model): Report {
  const reasonAgainst = (rule: Rule): string | undefined =>
    rule.needs.map((sight) => model.blind.get(sight)).find(Boolean);
  return {
    findings: RULES.flatMap((rule) => (reasonAgainst(rule) ? [] : findingsOf(rule, model))),
    unchecked: RULES.flatMap((rule) => {
      const reason = reasonAgainst(rule);
      return reason ? { rule: rule.name, reason } : [];
    }),
    examined: {
      vpnRoutes: model.unicast.length,
      mvpnRoutes: model.multicast.length,
      lsps: model.lsps.size,
    },
  };
}
