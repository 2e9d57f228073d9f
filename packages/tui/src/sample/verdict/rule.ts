import type { Finding, Measurements } from '../snapshot.js';

/** Looks for one thing that can be wrong with a cache. */
export type Rule = (measurements: Measurements) => Finding | undefined;

/** A ratio of fewer calls than this says nothing. */
export const ENOUGH_CALLS = 100;

export const note = (summary: string, advice: string): Finding => ({ level: 'note', summary, advice });
export const warning = (summary: string, advice: string): Finding => ({ level: 'warning', summary, advice });
export const problem = (summary: string, advice: string): Finding => ({ level: 'problem', summary, advice });
