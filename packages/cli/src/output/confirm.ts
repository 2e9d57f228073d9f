import { escapeControls } from '@shmcache/tui/format';
import { CommandError, EXIT, UsageError } from '../errors/command-error.js';

/** Returns if the user agrees. `action` continues "This will ...". Off a terminal only `--yes` agrees. */
export async function confirm(action: string, { yes }: { yes: boolean }): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY || !process.stderr.isTTY) {
    throw new UsageError(`This will ${action}. There is no terminal to ask on, so add --yes to go ahead.`);
  }
  process.stderr.write(`This will ${escapeControls(action)}. Go ahead? [y/N] `);
  const answer = await readAnswer();
  if (answer === undefined) process.stderr.write('\n');
  if (!/^y(es)?$/i.test(answer?.trim() ?? ''))
    throw new CommandError('DECLINED', 'Nothing was changed.', EXIT.no);
}

/** The terminal stays in line mode, so it does the editing and Ctrl-C is an ordinary signal. */
async function readAnswer(): Promise<string | undefined> {
  for await (const line of process.stdin) return String(line);
  return undefined;
}
