import { codeOf } from '../core/errors';
import { printable } from '../core/text';

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

function safeLines(text: string): string {
  return `${text.split('\n').map(printable).join('\n')}\n`;
}

export function isReaderGone(error: unknown): boolean {
  return codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET';
}

let closed: AbortSignal | undefined;

/** Aborts once standard output takes no more, for a command that has nothing to do but print. */
export function outputClosed(): AbortSignal {
  if (closed) return closed;
  const controller = new AbortController();
  process.stdout.once('error', () => controller.abort());
  return (closed = controller.signal);
}

export function print(text: string): void {
  process.stdout.write(safeLines(text));
}

export function printError(text: string): void {
  process.stderr.write(safeLines(text));
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) printError(`warning: ${warning}`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}
