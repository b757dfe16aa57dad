#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError, messageOf, writeFailureOf } from '../core/errors';
import { EXIT, isReaderGone, printError } from './output';
import { createProgram } from './program';

let hasLostOutput = false;
// A reader that has seen enough, like `head`, changes nothing: the command runs on to its own status.
process.stdout.on('error', (error) => {
  if (isReaderGone(error) || hasLostOutput) return;
  hasLostOutput = true;
  printError(`can't write the output: ${writeFailureOf(error)}`);
});
process.on('exit', (status) => {
  if (hasLostOutput && status === EXIT.ok) process.exitCode = EXIT.failed;
});
// A speaker outlives whatever reads its log.
process.stderr.on('error', () => undefined);

createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
      return;
    }
    printError(messageOf(error));
    process.exitCode = error instanceof InputError ? EXIT.usage : EXIT.failed;
  });
