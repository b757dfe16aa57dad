/** A node's explanation, with what only the other nodes of the lab can know. */
import { WILDCARD } from '../core/flow';
import { STEP_NAMES } from '../mvpn/explain/steps';
import type { Explanation, ExplanationStep, FlowRequest } from '../speaker/control';
import { type End, findLosses } from './audit/losses';
import { controlOf, type Driver, labRows } from './driver';

const rankOf = (step: string): number => STEP_NAMES.findIndex((name) => name === step);

function blocked(explanation: Explanation, step: string, text: string): Explanation {
  const { steps, blockedAt } = explanation;
  if (blockedAt !== null && rankOf(blockedAt) < rankOf(step)) return explanation;
  const own = steps.find((one) => !one.ok && one.step === step);
  const last: ExplanationStep = { step, ok: false, text: own ? `${own.text}; ${text}` : text };
  const before = steps.filter((one) => one.ok && rankOf(one.step) < rankOf(step));
  return { ...explanation, ok: false, blockedAt: step, steps: [...before, last] };
}

export async function explainInLab(
  driver: Driver,
  node: string,
  flow: FlowRequest,
): Promise<Explanation> {
  const explanation = await controlOf(driver, node).explain(flow);
  const { vrf, source, group, role, blockedAt } = explanation;
  if (role === 'bridge') return explanation;
  const losses = await findLosses((view, filter) => labRows(driver, undefined, view, filter), {
    group,
  });
  const isHere = (end: End | undefined): boolean => end?.node === node && end.vrf === vrf;
  const flows = await labRows(driver, node, 'flows', { vrf, group, role });
  // A source that has no state of its own shares the fate of its group.
  const tree = flows.some((row) => row.source === source) ? source : WILDCARD;
  const loss = losses.find(
    (one) =>
      (one.source === source || one.source === tree) &&
      isHere(role === 'egress' ? one.at : one.sender),
  );
  const isTold = role === 'egress' && flows.some((row) => row.source === loss?.source && row.note);
  if (loss?.step === undefined || (isTold && blockedAt !== null)) return explanation;
  if (role === 'egress') return blocked(explanation, loss.step, loss.text);
  // A PE that could not join does not make the flow of those that did a fault of the sender.
  if (blockedAt === null && (loss.step === 'route' || loss.step === 'join')) return explanation;
  return blocked(explanation, blockedAt ?? 'tunnel', loss.text);
}
