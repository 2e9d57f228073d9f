// Makes the processes that the crash tests kill and stop. Forking Node is far quicker than starting it,
// so this process loads the library with the checked addon once, and forks a victim for each request.
//
// A fork has one thread and shares its parent's event loop. So V8 runs --single-threaded, this process keeps
// no handle open, and a victim's work must need no timer or I/O: it may only await promises that are ready.
import { ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { native } from '../../../dist/core/native/addon.js';
import { scenarioNamed } from '../scenarios/index.js';
import { attach } from './small-segment.js';

const { SIGKILL, SIGSTOP } = constants.signals;
/** A victim that hangs ends by SIGALRM, which fails its test. */
const SECONDS_TO_LIVE = 50;

const journalPath = join(process.argv[2], 'journal');
const journal = openSync(journalPath, 'a');
const note = (text) => writeSync(journal, `# ${text}\n`);

async function live({ scenario: name, dir, step, signal, pause }) {
  const scenario = scenarioNamed(name);
  try {
    const cache = scenario.detached ? undefined : attach(dir);
    const prepared = await scenario.prepare?.(cache, dir);
    if (pause) native.raiseSignal(SIGSTOP);
    native.journalSteps(journal);
    native.signalAtStep(step, constants.signals[signal], '');
    await scenario.act(cache, { dir, prepared });
    note('finished');
  } catch (error) {
    note(`threw ${JSON.stringify(error.stack)}`);
  }
  native.raiseSignal(SIGKILL);
}

function report(pid) {
  const number = native.awaitSignal(pid);
  const lines = readFileSync(journalPath, 'latin1').split('\n').filter(Boolean);
  process.send({
    pid,
    signal: Object.keys(constants.signals).find((name) => constants.signals[name] === number),
    sites: lines.filter((line) => !line.startsWith('# ')),
    notes: lines.filter((line) => line.startsWith('# ')).map((line) => line.slice(2)),
  });
}

function serve(request) {
  if (request.pid !== undefined) {
    process.kill(request.pid, request.signal);
    return report(request.pid);
  }
  ftruncateSync(journal);
  const pid = native.forkProcess(SECONDS_TO_LIVE);
  if (pid !== 0) return report(pid);
  void live(request);
  // Runs only once the microtasks have drained, and so only if the victim waits for the event loop.
  process.nextTick(() => {
    note('threw "the scenario waited for the event loop"');
    native.raiseSignal(SIGKILL);
  });
}

// Microtasks drain before the event loop goes on, so a victim that starts in one never returns to the loop.
process.on('message', (request) => queueMicrotask(() => serve(request)));
