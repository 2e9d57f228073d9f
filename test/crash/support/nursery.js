// Makes the processes that the crash tests kill and stop. Forking Node is far quicker than starting it,
// so this process loads the library with the checked addon once, and forks a victim for each request.
//
// A fork has one thread and shares its parent's event loop. So V8 runs --single-threaded, and this process keeps
// no handle open and never returns to the loop: it takes requests and answers them, a line each, by blocking calls.
// libuv starts a fork's thread pool anew. Two victims that live at once must not both wait for the loop.
import { closeSync, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { native } from '../../../dist/core/native/addon.js';
import { scenarioNamed } from '../scenarios/index.js';
import { attach } from './small-segment.js';

const { SIGKILL, SIGSTOP } = constants.signals;
const [STDIN, STDOUT] = [0, 1];
/** A victim that hangs ends by SIGALRM, which fails its test. */
const SECONDS_TO_LIVE = 50;

/** The path of each living victim's journal, by its pid. */
const journals = new Map();

async function live({ scenario: name, dir, step, site = '', signal, pause: pausesFirst }, journal) {
  const scenario = scenarioNamed(name);
  const note = (text) => writeSync(journal, `# ${text}\n`);
  const pause = () => native.raiseSignal(SIGSTOP);
  try {
    const cache = scenario.detached ? undefined : attach(dir);
    const prepared = await scenario.prepare?.(cache, dir);
    if (pausesFirst) pause();
    native.journalSteps(journal);
    native.signalAtStep(step, constants.signals[signal], site);
    await scenario.act(cache, { dir, prepared, pause: () => (note('paused'), pause(), note('resumed')) });
    note('finished');
  } catch (error) {
    note(`threw ${JSON.stringify(error.stack)}`);
  }
  native.raiseSignal(SIGKILL);
}

function report(pid) {
  const number = native.awaitSignal(pid);
  const lines = readFileSync(journals.get(pid), 'latin1').split('\n').filter(Boolean);
  if (number !== SIGSTOP) journals.delete(pid);
  const victim = {
    pid,
    signal: Object.keys(constants.signals).find((name) => constants.signals[name] === number),
    sites: lines.filter((line) => !line.startsWith('# ')),
    notes: lines.filter((line) => line.startsWith('# ')).map((line) => line.slice(2)),
  };
  writeSync(STDOUT, `${JSON.stringify(victim)}\n`);
}

function unusedJournal() {
  const used = new Set(journals.values());
  for (let number = 0; ; number++) {
    const path = join(process.argv[2], `journal${number}`);
    if (!used.has(path)) return path;
  }
}

/** Returns only in a victim, or when the tests have gone. */
function serve() {
  const buffer = Buffer.alloc(4096);
  for (let bytes; (bytes = readSync(STDIN, buffer)) > 0;) {
    const request = JSON.parse(buffer.toString('utf8', 0, bytes));
    if (request.pid !== undefined) {
      process.kill(request.pid, request.signal);
      report(request.pid);
      continue;
    }
    const path = unusedJournal();
    const journal = openSync(path, 'w');
    const pid = native.forkProcess(SECONDS_TO_LIVE);
    if (pid === 0) return void live(request, journal);
    closeSync(journal);
    journals.set(pid, path);
    report(pid);
  }
}

serve();
