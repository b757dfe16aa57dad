import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import type { ApiTarget } from '../api/target';
import { PcapWriter } from '../capture/pcap-writer';
import { type ApiListen, needsToken, parseApiListen } from '../config/api';
import { InputError, writeFailureOf } from '../core/errors';
import { type Driver, selectNodes } from '../lab/driver';
import { explainInLab } from '../lab/explain';
import { junitReport } from '../lab/junit';
import type { Lab } from '../lab/lab';
import { MemoryDriver } from '../lab/memory-driver';
import { namespaceOf } from '../lab/netns/footprint';
import { NetnsDriver } from '../lab/netns/netns-driver';
import { checkHost } from '../lab/netns/programs';
import { overviewOf } from '../lab/overview';
import { type Outcome, runSteps } from '../lab/runner';
import { SystemDriver } from '../lab/system-driver';
import { traceFlow } from '../lab/trace';
import { VirtualClock } from '../platform/memory/virtual-clock';
import type { Clock } from '../platform/platform';
import { systemClock } from '../platform/system/clock';
import { SystemLog } from '../platform/system/log';
import { dialAddress, tokenOfEnvironment } from './connection';
import { DEFAULT_API } from './defaults';
import { type LabFile, loadLab } from './lab-load';
import { NARRATED_EVENTS, Narrator } from './narrator';
import { EXIT, outputClosed, print } from './output';
import { stopSignal } from './signals';

export interface LabFlags {
  readonly pcap?: string;
  readonly driver?: DriverName;
  readonly set?: readonly string[];
  readonly junit?: string;
  readonly verbose?: boolean;
}

type DriverName = 'memory' | 'netns' | 'system';

/** Only a lab that names outside devices uses this machine's network without being told to. */
function driverName({ outside }: Lab, flags: LabFlags): DriverName {
  const { driver = outside.length > 0 ? 'system' : 'memory' } = flags;
  if (driver !== 'system' && outside.length > 0) {
    throw new InputError(
      `the ${driver} driver can't reach ${outside[0].name}, which is outside the lab: leave out --driver`,
    );
  }
  if (driver === 'system' && flags.pcap !== undefined) {
    throw new InputError(
      'the system driver has no --pcap: capture on the interface, as with tcpdump',
    );
  }
  return driver;
}

/** Namespaces have to be removed when the terminal closes, too. */
function interruption({ driver }: LabFlags): Promise<NodeJS.Signals> {
  return stopSignal(driver === 'netns' ? ['SIGHUP'] : []);
}

/** Gives `use` a driver that is not started yet, and stops it afterwards. `clock` is for memory. */
async function withDriver(
  { lab, source }: LabFile,
  clock: Clock,
  flags: LabFlags,
  use: (driver: Driver, logs: SystemLog) => Promise<void>,
): Promise<void> {
  const name = driverName(lab, flags);
  if (name === 'netns') checkHost();
  const logs = new SystemLog({ level: flags.verbose ? 'info' : 'error', format: 'auto' });
  const capture = flags.pcap === undefined ? undefined : new PcapWriter(flags.pcap);
  const driver = {
    memory: (): Driver => new MemoryDriver(lab, clock, logs.log, capture),
    netns: (): Driver => new NetnsDriver(lab, source, logs.log, capture),
    system: (): Driver => new SystemDriver(lab, logs.log),
  }[name]();
  try {
    await use(driver, logs);
  } finally {
    await driver.stop();
    capture?.close();
  }
}

function narrate(driver: Driver, narrator: Narrator): void {
  driver.events(NARRATED_EVENTS).subscribe((events) => {
    for (const event of events) narrator.heard(event);
  });
}

async function runTest(
  lab: Lab,
  driver: Driver,
  narrator: Narrator,
  flags: LabFlags,
): Promise<Outcome> {
  if (flags.verbose) narrate(driver, narrator);
  await driver.start();
  const outcome = await runSteps(lab.steps, driver, narrator);
  // What the last step set off belongs in the capture.
  if (driverName(lab, flags) === 'memory' || flags.pcap !== undefined)
    await driver.clock.sleep(1000);
  return outcome;
}

/** Opened first, so that a bad path costs no run, and an earlier run's results never stand for this one. */
function openReport(file: string): number {
  try {
    return openSync(file, 'w');
  } catch (error) {
    throw new InputError(`can't write --junit ${file}: ${writeFailureOf(error)}`);
  }
}

export async function test(file: string, flags: LabFlags): Promise<void> {
  const loaded = loadLab(file, flags.set);
  // In memory there is nothing to clean up, so a signal may end the process as it would any other.
  const interruptions = driverName(loaded.lab, flags) === 'memory' ? [] : [interruption(flags)];
  const report = flags.junit === undefined ? undefined : openReport(flags.junit);
  let wasInterrupted = false;
  await withDriver(loaded, new VirtualClock(), flags, async (driver) => {
    const narrator = new Narrator(driver.clock, true);
    const outcome = await Promise.race([
      runTest(loaded.lab, driver, narrator, flags),
      ...interruptions,
    ]);
    narrator.finish();
    if (report !== undefined) {
      writeFileSync(report, junitReport(file, loaded.lab.steps, narrator.results));
      closeSync(report);
    }
    if (typeof outcome === 'string') {
      wasInterrupted = true;
      process.exitCode = 128 + constants.signals[outcome];
      return;
    }
    print(`\n${outcome.passed} passed, ${outcome.failed} failed`);
    if (outcome.failed > 0) process.exitCode = EXIT.failed;
  });
  // Steps that were cut short may still be waiting.
  if (wasInterrupted) process.exit();
}

function printNamespaces({ nodes }: Lab): void {
  const names = nodes.map(({ name }) => namespaceOf(name));
  print(`\nThe nodes are in the network namespaces ${names.join(', ')}. Look inside with:`);
  print(`    ip netns exec ${names[0]} ip route`);
}

function printHints(endpoint: ApiListen, { failed }: Outcome, lab: Lab): void {
  const address = dialAddress(endpoint);
  const command = process.env.npm_lifecycle_event ? 'npx mvpnd' : 'mvpnd';
  const api = address === DEFAULT_API ? '' : ` --api ${address}`;
  const join = lab.steps.map(({ action }) => action).find((action) => action.kind === 'join');
  const hints = ['show flows', `show routes --node ${lab.nodes[0].name}`];
  if (join && 'flow' in join) {
    const { vrf, source, group } = join.flow;
    hints.push(`explain ${vrf} ${source.replace('*', 'any')} ${group} --node ${join.node}`);
    if (source !== '*') hints.push(`trace ${vrf} ${source} ${group}`);
  }
  const state = failed > 0 ? 'A step failed, but the lab is up' : 'The lab is up';
  print(`\n${state} until you press Ctrl-C. In another terminal, try:`);
  for (const hint of hints) print(`    ${command} ${hint}${api}`);
  // A browser can't open a Unix socket.
  if (!('path' in endpoint)) print(`Or open the live page: http://${address}/`);
}

export async function up(file: string, flags: LabFlags & { api: string }): Promise<void> {
  // It would otherwise stay up for ever behind a reader like `head`.
  const unread = once(outputClosed(), 'abort').then((): NodeJS.Signals => 'SIGPIPE');
  const stopped = Promise.race([interruption(flags), unread]);
  const loaded = loadLab(file, flags.set);
  const { lab } = loaded;
  const listen = parseApiListen(flags.api.replace(/^http:\/\/|\/$/g, ''));
  const token = tokenOfEnvironment();
  if (!listen) throw new InputError('a lab that stays up needs its API: use "lab test" instead');
  if (needsToken(listen) && token === undefined) {
    throw new InputError(`--api ${flags.api} is not loopback: set MVPND_TOKEN`);
  }
  await withDriver(loaded, systemClock, flags, async (driver, logs) => {
    let ready = false;
    const target: ApiTarget = {
      get ready(): boolean {
        return ready;
      },
      token,
      select: (node) => selectNodes(driver, node),
      explain: (flow, node) => explainInLab(driver, node, flow),
      trace: (flow, node) => traceFlow(driver, flow, node),
      events: (types) => driver.events(types),
      topology: () => overviewOf(lab, driver),
    };
    const { serveApi } = await import('../api/server');
    const api = await serveApi(target, listen, logs.log).catch((error: unknown) => {
      throw error instanceof InputError ? new InputError(`${error.message} with --api`) : error;
    });
    try {
      const narrator = new Narrator(driver.clock, false);
      narrate(driver, narrator);
      if (await Promise.race([driver.start(), stopped])) return;
      ready = true;
      const outcome = await Promise.race([runSteps(lab.steps, driver, narrator), stopped]);
      narrator.finish();
      if (typeof outcome === 'string') return;
      printHints(api.endpoint, outcome, lab);
      if (flags.driver === 'netns') printNamespaces(lab);
      await stopped;
    } finally {
      await api.close();
    }
  });
  // Steps that were cut short may still be waiting.
  process.exit();
}
