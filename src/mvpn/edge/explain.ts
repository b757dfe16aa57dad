import type { Address } from '../../core/address';
import type { Tree } from '../../core/flow';
import { block, type Steps } from '../explain/steps';
import type { Vrf } from '../vrf';

/** A route to the root is worth nothing where it ends in a site that no join can enter. */
export function* withSite(vrf: Vrf, tree: Tree, root: Address | undefined, steps: Steps): Steps {
  for (const step of steps) {
    const obstacle =
      step.step === 'route' && root ? vrf.sitePrefixes.obstacle(tree, root) : undefined;
    if (obstacle === undefined) yield step;
    else yield block('route', `${step.text}${step.ok ? ', but' : ';'} ${obstacle}`);
  }
}
