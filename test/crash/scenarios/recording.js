import assert from 'node:assert/strict';
import { RecordedCall, RecordingTap } from '../../../dist/core/inspect/recording.js';
import { isSwitchedOn, OFFSETS, patchFile } from '../support/file-edits.js';
import { keysNamed, NAME, put, sleepSync, valueOf } from '../support/small-segment.js';

const fill = (cache) => put(cache, keysNamed('other', 5), 20);
const NEW = valueOf('key', 'new', 20);

function startRecorder(world) {
  world.tap ??= world.hold(new RecordingTap(NAME, { dir: world.dir }));
  world.tap.drain(1, true);
}

/** Whatever the victim has left in the ring, a recorder takes the calls that come after. */
function checkRecordingGoesOn(world) {
  startRecorder(world);
  // A call this long does not wait behind an unfinished one for the time that the writer is given.
  const key = ''.padEnd(4096, 'afterwards');
  const deadline = Date.now() + 30_000;
  for (;;) {
    world.survivor.get(key);
    const { events } = world.tap.drain(1, true);
    if (events.some(([, call, , text]) => call === RecordedCall.Miss && text === key)) return;
    assert.ok(Date.now() < deadline, 'The ring is stuck.');
    sleepSync(1);
  }
}

export const recordingScenarios = [
  {
    name: 'set a key that is being recorded',
    fill,
    meanwhile: startRecorder,
    act: (cache) => cache.set('key', NEW),
    writes: { key: { value: NEW } },
    raises: ['sets'],
    check: checkRecordingGoesOn,
    sample: 'new sites',
  },
  {
    name: 'switch off a recording that has lapsed',
    fill,
    edit: (path) => patchFile(path, OFFSETS.recordBelow, 4, (word) => word.writeUInt32LE(2 ** 24)),
    act: (cache) => cache.delete('absent'),
    check({ survivor }) {
      survivor.get('absent');
      assert.equal(isSwitchedOn(survivor), false);
    },
    sample: 'new sites',
  },
  {
    name: 'start and stop a recording',
    fill,
    prepare: (_, dir) => new RecordingTap(NAME, { dir }),
    act(_, { prepared: tap }) {
      tap.drain(1, false);
      tap.close();
    },
    check: checkRecordingGoesOn,
    sample: 'new sites',
  },
];
