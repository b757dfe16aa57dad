import { once } from 'node:events';
import { statSync } from 'node:fs';
import { decodeFile } from '../capture/decode';
import { plural } from '../core/text';
import { jsonLine } from './decode-json';
import { textOf } from './decode-text';
import { outputClosed, printError, printWarnings } from './output';

export interface DecodeFlags {
  readonly json?: boolean;
  readonly progress?: boolean;
}

const PROGRESS_INTERVAL_MS = 1000;

function progressOf(file: string, read: number, messages: number): string {
  const size = file === '-' ? 0 : (statSync(file, { throwIfNoEntry: false })?.size ?? 0);
  const share = size >= read ? ` (${Math.floor((read / size) * 100)}%)` : '';
  return `${(read / 1e6).toFixed(1)} MB read${share}, ${plural(messages, 'message')}`;
}

export async function decode(file: string, flags: DecodeFlags): Promise<void> {
  const { stdout, stderr } = process;
  const showsProgress = flags.progress ?? (stderr.isTTY && !stdout.isTTY);
  const clearLine = stderr.isTTY ? '\r\x1b[K' : '';
  const format = flags.json ? jsonLine : textOf;
  let [messages, malformed, bytesRead, shownAt] = [0, 0, 0, Date.now()];
  const progress = (read: number): void => {
    bytesRead = read;
    if (!showsProgress || Date.now() - shownAt < PROGRESS_INTERVAL_MS) return;
    shownAt = Date.now();
    stderr.write(`${clearLine}${progressOf(file, read, messages)}${clearLine ? '' : '\n'}`);
  };
  const warn = (text: string): void => {
    stderr.write(clearLine);
    printWarnings([text]);
  };
  const closed = outputClosed();
  for await (const batch of decodeFile(file, { warn, progress })) {
    let text = '';
    for (const decoded of batch) {
      text += format(decoded);
      if (decoded.error !== undefined) malformed++;
    }
    messages += batch.length;
    if (text && !closed.aborted && !stdout.write(text))
      await once(stdout, 'drain').catch(() => undefined);
    if (closed.aborted) return;
  }
  stderr.write(clearLine);
  if (flags.progress) printError(progressOf(file, bytesRead, messages));
  if (!flags.json) printError(`${plural(messages, 'message')}, ${malformed} malformed`);
}
