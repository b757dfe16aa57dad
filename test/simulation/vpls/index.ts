/** The VPLS simulation: random instances, customers and faults, judged by the hosts' packets. */
import { Dice } from '../dice';
import { drawSupported, failureOf, startLab } from '../harness';
import { CircuitTap, judge } from './judge';
import { Scenario } from './scenario';

const customerOf = (name) => name.split('-')[0];

/** The run so far. A burst is repeated as an expectation, so that the file fails where the run did. */
function upTo({ steps, ...lab }, { kind, at, from, group, receivers }) {
  const burst = { expect: { packets: { from, group, receivers, count: 2 }, within: '0s' } };
  return {
    ...lab,
    steps: kind === 'burst' ? [...steps.slice(0, at - 2), burst] : steps.slice(0, at),
  };
}

/** Returns how many deliveries it checked. The error has the seed, and a lab file that repeats the run. */
export async function simulateVpls(seed) {
  const dice = new Dice(seed);
  const { lab: description, parsed, checks } = drawSupported(() => ({ ...new Scenario(dice) }));
  const lab = await startLab(parsed);
  const { driver, wiretap, errors } = lab;
  const tap = new CircuitTap(driver);
  wiretap.isAllowed = (from, { ends }) => customerOf(from) === customerOf(ends.at(-1));
  let [done, deliveries] = [0, 0];
  for (const check of checks) {
    try {
      await lab.run(done, check.at - 2);
      tap.reset();
      await lab.run(check.at - 2, check.at);
      done = check.at;
      if (wiretap.leak) throw new Error(wiretap.leak);
      if (errors.length > 0) throw new Error(`a speaker logged an error: ${errors[0]}`);
      deliveries += await judge(lab, tap, check);
    } catch (cause) {
      cause.message = `the ${check.kind} from ${check.from} to ${check.group}: ${cause.message}`;
      throw failureOf(seed, cause, upTo(description, check));
    }
  }
  await driver.stop();
  return deliveries;
}
