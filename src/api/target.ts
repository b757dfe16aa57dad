import type { Observable } from 'rxjs';
import type {
  Control,
  EventType,
  Explanation,
  FlowRequest,
  SpeakerEvent,
} from '../speaker/control';
import type { Trace } from './trace';

export interface TopologyNode {
  readonly name: string;
  readonly kind: 'pe' | 'p' | 'reflector' | 'host' | 'outside';
  readonly up: boolean;
  readonly addresses: readonly string[];
}

export interface TopologyLink {
  /** More than two on a LAN. */
  readonly between: readonly string[];
  readonly up: boolean;
  /** Null where the link stands for a session. */
  readonly metric: number | null;
}

export interface Topology {
  readonly nodes: readonly TopologyNode[];
  readonly links: readonly TopologyLink[];
}

/** What an API server stands in front of: one speaker, or the nodes of a lab. */
export interface ApiTarget {
  readonly ready: boolean;
  /** Read for each request, so that a reload can change it. */
  readonly token: string | undefined;
  /** The one that `node` names or, without a name, all that run. A lone speaker has no name. */
  select(node: string | undefined): { node: string | undefined; control: Control }[];
  /** A lab asks the other nodes too. */
  explain?(flow: FlowRequest, node: string): Promise<Explanation>;
  /** Only a lab sees all the tables. The packet enters at `node`, if one is named. */
  trace(flow: FlowRequest, node: string | undefined): Promise<Trace>;
  events(types: readonly EventType[]): Observable<readonly SpeakerEvent[]>;
  topology(): Topology | Promise<Topology>;
}
