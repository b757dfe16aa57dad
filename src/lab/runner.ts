import type { Trace } from '../api/trace';
import { isLinkLocalGroup } from '../core/address';
import { InputError } from '../core/errors';
import { formatFlow, parseGroup } from '../core/flow';
import { formatDuration } from '../core/numbers';
import { plural } from '../core/text';
import type { Row, ViewName } from '../speaker/catalog';
import type { Explanation } from '../speaker/control';
import { controlOf, type Driver, labRows } from './driver';
import { awaitExpectation, describeExpectation, type Found } from './expectations';
import { explainInLab } from './explain';
import { hostOf, sendBurst } from './hosts/packets';
import type { Action, Step } from './lab';
import { MemoryDriver } from './memory-driver';
import { traceFlow } from './trace';

/** Hears how a lab's steps go. */
export interface Reporter {
  /** Before each step. */
  begins?(): void;
  /** After each step that did not fail. */
  ended?(): void;
  said(text: string): void;
  did(text: string): void;
  showed(view: ViewName, rows: readonly Row[]): void;
  explained(explanation: Explanation): void;
  traced(trace: Trace): void;
  passed(wanted: string): void;
  failed(place: string, wanted: string, found: Found): void;
}

export interface Outcome {
  readonly passed: number;
  readonly failed: number;
}

async function perform(
  action: Exclude<Action, { kind: 'expect' }>,
  driver: Driver,
  reporter: Reporter,
): Promise<unknown> {
  switch (action.kind) {
    case 'say':
      return reporter.said(action.text);
    case 'wait':
      reporter.did(`wait ${formatDuration(action.duration)}`);
      return driver.clock.sleep(action.duration);
    case 'join':
    case 'leave':
    case 'activate':
    case 'deactivate': {
      const { kind, node, flow } = action;
      const control = controlOf(driver, node);
      const text = `${kind} (${flow.source},${flow.group}) in ${flow.vrf} at ${node}`;
      // A speaker refuses it, and released lab files must still run.
      if (isLinkLocalGroup(parseGroup(flow.group)))
        return reporter.did(`${text}: ignored, since the group is link-local`);
      reporter.did(text);
      return control[kind](flow);
    }
    case 'host':
      reporter.did(`${action.change} ${formatFlow(action.tree)} at ${action.host}`);
      return hostOf(driver, action.host)[action.change](action.tree);
    case 'send':
      reporter.did(
        `send ${plural(action.burst.count, 'packet')} to ${action.burst.group} from ${action.host}`,
      );
      return sendBurst(driver, action.host, action.burst);
    case 'announce':
    case 'withdraw':
      reporter.did(`${action.kind} ${action.request.route} at ${action.node}`);
      return controlOf(driver, action.node)[action.kind](action.request);
    case 'raw':
      reporter.did(
        `send ${plural(action.hex.length / 2, 'byte')} from ${action.node} to ${action.neighbor}`,
      );
      return controlOf(driver, action.node).sendRaw(action.neighbor, action.hex);
    case 'fail':
    case 'restore': {
      const { kind, part } = action;
      reporter.did(`${kind} ${'node' in part ? part.node : `the link ${part.link.join(' - ')}`}`);
      return driver.setUp(part, kind === 'restore');
    }
    case 'impair': {
      const { link, impairment } = action;
      if (!(driver instanceof MemoryDriver))
        throw new InputError('only simulated links can be impaired: use --driver memory');
      reporter.did(
        `lose ${Math.round(impairment.loss * 100)}% and add ${formatDuration(impairment.delay)} on the link ${link.join(' - ')}`,
      );
      return driver.topology.impair(link, impairment);
    }
    case 'configure':
      reporter.did(`configure ${action.node}`);
      return driver.configure(action.node, action.setup);
    case 'show':
      return reporter.showed(action.view, await labRows(driver, action.node, action.view));
    case 'trace':
      return reporter.traced(await traceFlow(driver, action.flow, action.node));
    case 'explain':
      return reporter.explained(await explainInLab(driver, action.node, action.flow));
  }
}

/** Runs the steps in order, up to the first that fails. */
export async function runSteps(
  steps: readonly Step[],
  driver: Driver,
  reporter: Reporter,
): Promise<Outcome> {
  let passed = 0;
  for (const { place, action } of steps) {
    reporter.begins?.();
    try {
      if (action.kind !== 'expect') {
        await perform(action, driver, reporter);
        reporter.ended?.();
        continue;
      }
      const wanted = describeExpectation(action.expectation);
      const found = await awaitExpectation(driver, action.expectation, action.within);
      if (found) {
        reporter.failed(place, `${wanted}, within ${formatDuration(action.within)}`, found);
        return { passed, failed: 1 };
      }
      passed++;
      reporter.passed(wanted);
      reporter.ended?.();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reporter.failed(place, `the ${action.kind} step to run`, {
        kind: 'text',
        text: error.message,
      });
      return { passed, failed: 1 };
    }
  }
  return { passed, failed: 0 };
}
