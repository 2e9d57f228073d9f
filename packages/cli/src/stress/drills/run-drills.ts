import { setImmediate } from 'node:timers/promises';
import type { Drill, DrillContext, DrillName } from './drill.js';
import { loads } from './fetch.js';
import { largeValues } from './large.js';
import { namedLocks } from './locks.js';
import { counting, resizes } from './resize.js';
import { invalidations } from './tags.js';

/** The rounds of the first are what is counted. */
const DRILLS: Record<DrillName, Drill[]> = {
  large: [largeValues],
  tags: [invalidations],
  fetch: [loads],
  locks: [namedLocks],
  resize: [resizes, counting],
};

/** Long enough, beside the load's slices, for a random kill to meet each drill. */
const TURN_MS = 1;

/** Runs the plan's drills side by side until the context's signal, or the first error. */
export async function runDrills(context: DrillContext, onRound: (name: DrillName) => void): Promise<void> {
  await Promise.all(
    context.plan.names.flatMap((name) =>
      DRILLS[name].map((drill, index) =>
        repeat(drill(context), context.signal, () => index === 0 && onRound(name)),
      ),
    ),
  );
}

async function repeat(round: ReturnType<Drill>, signal: AbortSignal, onRound: () => void): Promise<void> {
  try {
    while (!signal.aborted) {
      const endMs = performance.now() + TURN_MS;
      do {
        await round();
        onRound();
      } while (performance.now() < endMs && !signal.aborted);
      await setImmediate();
    }
  } catch (error) {
    // Node's timers wrap the reason.
    const reason: unknown = signal.reason;
    if (!signal.aborted || (error !== reason && (error as Error).cause !== reason)) throw error;
  }
}
