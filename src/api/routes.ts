/** The routes under /v1. docs/api.md describes them. */
import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { parseShutdownMessage } from '../config/bgp';
import { InputError } from '../core/errors';
import { parseInteger } from '../core/numbers';
import type { Log } from '../platform/platform';
import { VIEW_NAMES, type ViewName } from '../speaker/catalog';
import { type Control, FLOW_CHANGES, type FlowRequest, MOST_PROBES } from '../speaker/control';
import { checkViewFilter, type Filter } from '../speaker/filter';
import { naming } from '../speaker/naming';
import { ROUTE_FIELD_NAMES } from '../speaker/route-request';
import { addEvents } from './event-stream';
import { RequestParameters } from './parameters';
import { addSearch } from './search';
import type { ApiTarget } from './target';

function parseLimit(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InputError(`limit "${text}" must be a number of rows, 1 or more`);
}

async function* jsonArray(
  selected: ReturnType<ApiTarget['select']>,
  view: ViewName,
  filter: Filter,
  limit: number,
): AsyncIterable<string> {
  let count = 0;
  yield '[';
  for (const { node, control } of selected) {
    for await (const batch of control.rows(view, filter)) {
      const rows = batch.slice(0, limit - count).map((row) => JSON.stringify({ node, ...row }));
      if (rows.length > 0) yield `${count > 0 ? ',' : ''}\n${rows.join(',\n')}`;
      count += rows.length;
      if (count === limit) break;
    }
  }
  yield '\n]\n';
}

type Selected = ReturnType<ApiTarget['select']>;

function onlyOne(selected: Selected): Selected[number] {
  if (selected.length === 1) return selected[0];
  const names = selected.map(({ node }) => node).join(', ');
  throw new InputError(`this is a lab: name a node with --node or "node" (${names})`);
}

export function addRoutes(server: FastifyInstance, target: ApiTarget, log: Log): void {
  const act = <Input>(
    method: 'GET' | 'POST',
    name: string,
    read: (parameters: RequestParameters) => Input,
    action: (control: Control, input: Input, node: string | undefined) => Promise<object | void>,
  ): void => {
    const handler = async (request: FastifyRequest): Promise<object> => {
      const parameters = new RequestParameters(request);
      const selected = target.select(parameters.optional('node'));
      const input = read(parameters);
      parameters.finish();
      const { control, node } = onlyOne(selected);
      return (await action(control, input, node)) ?? {};
    };
    server.route({ method, url: `/v1/${name}`, handler });
  };
  const flow = (parameters: RequestParameters): FlowRequest => parameters.flow();
  const nothing = (): undefined => undefined;
  const neighbor = (parameters: RequestParameters): string => parameters.required('neighbor');
  act('GET', 'explain', flow, (control, request, node) =>
    node !== undefined && target.explain ? target.explain(request, node) : control.explain(request),
  );
  act(
    'GET',
    'entries',
    (parameters) => parameters.optional('group'),
    (control, group) => control.entries(group),
  );
  for (const change of FLOW_CHANGES)
    act('POST', change, flow, (control, request) => control[change](request));
  act(
    'POST',
    'probe',
    (parameters) => ({ request: parameters.flow(), count: parameters.optional('count') ?? '1' }),
    (control, { request, count }) =>
      control.probe(
        request,
        naming('count', () => parseInteger(count, 1, MOST_PROBES)),
      ),
  );
  act(
    'GET',
    'crossings',
    (parameters) => ({
      source: parameters.required('source'),
      group: parameters.required('group'),
    }),
    (control, request) => control.crossings(request),
  );
  act('POST', 'reload', nothing, (control) => control.reload());
  act('POST', 'refresh', neighbor, (control, address) => control.refresh(address));
  act(
    'POST',
    'reset',
    (parameters) => ({ address: neighbor(parameters), message: parameters.optional('message') }),
    (control, { address, message }) =>
      control.reset(address, message && naming('message', () => parseShutdownMessage(message))),
  );

  act(
    'POST',
    'announce',
    (parameters) => ({
      route: parameters.required('route'),
      ...Object.fromEntries(ROUTE_FIELD_NAMES.map((name) => [name, parameters.optional(name)])),
    }),
    (control, request) => control.announce(request),
  );
  act(
    'POST',
    'withdraw',
    (parameters) => ({
      route: parameters.required('route'),
      family: parameters.optional('family'),
    }),
    (control, request) => control.withdraw(request),
  );
  act(
    'POST',
    'send',
    (parameters) => ({ address: neighbor(parameters), hex: parameters.required('hex') }),
    (control, { address, hex }) => control.sendRaw(address, hex),
  );

  server.get('/v1/mrt', (request, reply) => {
    const parameters = new RequestParameters(request);
    const selected = target.select(parameters.optional('node'));
    parameters.finish();
    const body = Readable.from(onlyOne(selected).control.mrt(), { objectMode: false });
    return reply.type('application/octet-stream').send(body);
  });

  for (const view of VIEW_NAMES) {
    server.get(`/v1/${view}`, (request, reply) => {
      const parameters = new RequestParameters(request);
      const selected = target.select(parameters.optional('node'));
      const limit = parameters.optional('limit');
      const most = limit === undefined ? Infinity : parseLimit(limit);
      const filter = parameters.filter();
      checkViewFilter(view, filter);
      const body = Readable.from(jsonArray(selected, view, filter, most));
      return reply.type('application/json; charset=utf-8').send(body);
    });
  }

  server.get('/v1/trace', (request) => {
    const parameters = new RequestParameters(request);
    const [traced, node] = [parameters.flow(), parameters.optional('node')];
    parameters.finish();
    return target.trace(traced, node);
  });

  server.get('/v1/topology', () => target.topology());
  addSearch(server, target);
  addEvents(server, target, log);
}
