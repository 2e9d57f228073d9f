// One run of a scenario: a copy of its segment, the survivor's handles on it, and the victims.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { ShmCache } from 'shmcache';
import { makeDiskDir, makeTempDir } from '../../support/system.js';
import type { Scenario } from '../scenarios/index.js';
import { attach, create, HOUR, pathIn } from './small-segment.js';
import type { Nursery, Plan, Victim } from './victims.js';

export interface Entry {
  /** An object is given as its JSON, so that `===` compares it. */
  value: unknown;
  /** What is left of its time to live. */
  hours?: number | undefined;
  version?: string;
}
export type Contents = Map<string, Entry>;

export function entryOf(cache: ShmCache, key: string): Entry | undefined {
  const info = cache.info(key);
  if (info === undefined) return undefined;
  const hours = info.ttl === undefined ? undefined : Math.round(info.ttl / HOUR);
  const value = cache.peek(key);
  return { value: info.type === 'object' ? JSON.stringify(value) : value, hours, version: info.version };
}

export function contentsOf(cache: ShmCache): Contents {
  return new Map([...cache.keys()].map((key) => [key, entryOf(cache, key)!]));
}

/** Every run starts from the same bytes, hash secret and all, and so takes the same steps. */
export interface Template {
  scenario: Scenario;
  bytes: Buffer;
  /** Before any damage. */
  contents: Contents;
}

export function templateFor(scenario: Scenario, dir: string): Template {
  create(dir, scenario.policy, scenario.format);
  const cache = attach(dir);
  scenario.fill?.(cache);
  cache.close();
  const reader = attach(dir, { readOnly: true });
  const contents = contentsOf(reader);
  scenario.edit?.(pathIn(dir), reader);
  reader.close();
  return { scenario, bytes: readFileSync(pathIn(dir)), contents };
}

export class World {
  readonly dir: string;
  readonly scenario: Scenario;
  /** Both attach before the victim does, unless the scenario wants it alone. */
  survivor!: ShmCache;
  reader!: ShmCache;
  readonly #handles: ShmCache[] = [];

  private constructor(
    readonly nursery: Nursery,
    template: Template,
  ) {
    this.scenario = template.scenario;
    this.dir = this.scenario.onDisk ? makeDiskDir() : makeTempDir();
    writeFileSync(pathIn(this.dir), template.bytes, { mode: 0o600 });
  }

  static async run<T>(nursery: Nursery, template: Template, play: (world: World) => Promise<T>): Promise<T> {
    const world = new World(nursery, template);
    try {
      if (!world.scenario.alone) world.arrive();
      await world.scenario.stage?.(world);
      return await play(world);
    } finally {
      for (const handle of world.#handles) handle.close();
      rmSync(world.dir, { recursive: true });
    }
  }

  /** Closes the handle when the run ends. */
  readonly hold = (handle: ShmCache) => (this.#handles.push(handle), handle);

  readonly contents = (): Contents => contentsOf(this.reader);

  arrive(): void {
    this.reader ??= this.hold(attach(this.dir, { readOnly: true, lockTimeout: 0 }));
    this.survivor ??= this.hold(attach(this.dir));
  }

  /** Starts a victim, by default the scenario's own, and returns when it has stopped or died. */
  async strike(plan: Pick<Plan, 'step'> & Partial<Plan>, beforeAct?: () => void): Promise<Victim> {
    const own = plan.scenario === undefined;
    const pause = own && (this.scenario.meanwhile !== undefined || beforeAct !== undefined);
    const { dir, scenario } = this;
    let victim = await this.nursery.start({
      scenario: scenario.name,
      dir,
      signal: 'SIGKILL',
      pause,
      ...plan,
    });
    if (pause) {
      await scenario.meanwhile?.(this);
      beforeAct?.();
      victim = await this.nursery.resume(victim);
    }
    return this.#pastPause(victim);
  }

  /** Lets a stopped victim go on, and returns when it has stopped again or died. */
  async resume(victim: Victim): Promise<Victim> {
    return this.#pastPause(await this.nursery.resume(victim));
  }

  async #pastPause(victim: Victim): Promise<Victim> {
    if (victim.signal !== 'SIGSTOP' || victim.notes.at(-1) !== 'paused') return victim;
    await this.scenario.whilePaused!(this);
    return this.nursery.resume(victim);
  }
}
