/** The commands that inject routes and bytes, and the one that dumps the tables. */
import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ApiError } from '../api/client';
import { InputError, writeFailureOf } from '../core/errors';
import { plural } from '../core/text';
import { ROUTE_FIELD_NAMES, type RouteField } from '../speaker/route-request';
import { connect, type ConnectionFlags } from './connection';
import { isReaderGone, print } from './output';

export type RouteFlags = ConnectionFlags & { readonly [Field in RouteField]?: string | true };

export async function announce(route: string, flags: RouteFlags): Promise<void> {
  const fields = ROUTE_FIELD_NAMES.map((name) => [name, flags[name]?.toString()] as const);
  const done = await (await connect(flags)).announce({ ...Object.fromEntries(fields), route });
  print(`${done.changed ? 'announced' : 'had announced'} ${done.family} ${done.route}`);
}

export async function withdraw(
  route: string,
  flags: ConnectionFlags & { family?: string },
): Promise<void> {
  const done = await (await connect(flags)).withdraw({ route, family: flags.family });
  print(`${done.changed ? 'withdrew' : 'had not announced'} ${done.family} ${done.route}`);
}

export async function send(
  neighbor: string,
  words: readonly string[],
  flags: ConnectionFlags,
): Promise<void> {
  const hex = words.join() === '-' ? await text(process.stdin) : words.join(' ');
  const { bytes } = await (await connect(flags)).sendRaw(neighbor, hex);
  print(`sent ${plural(bytes, 'byte')} to ${neighbor}`);
}

/** A dump that fails leaves an earlier file of that name as it was. */
export async function dump(file: string, flags: ConnectionFlags): Promise<void> {
  const client = await connect(flags);
  if (file === '-') {
    if (process.stdout.isTTY) throw new InputError('MRT is binary: name a file, or use a pipe');
    return pipeline(client.mrt(), process.stdout, { end: false }).catch((error: unknown) => {
      if (!isReaderGone(error)) throw error;
    });
  }
  const existing = await stat(file).catch(() => undefined);
  if (existing && !existing.isFile())
    throw new InputError(`${file} is not a regular file: name one, or - for standard output`);
  const partial = `${file}.${process.pid}.part`;
  try {
    await pipeline(client.mrt(), createWriteStream(partial));
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    if (error instanceof ApiError || error instanceof InputError) throw error;

    throw new InputError(`can't write ${file}: ${writeFailureOf(error)}`);
  }
  print(`wrote ${plural((await stat(file)).size, 'byte')} to ${file}`);
}
