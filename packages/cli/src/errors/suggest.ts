import { distance } from 'fastest-levenshtein';

/** The candidate that `typed` most likely meant, if any is close. */
export function closest(typed: string, candidates: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  const allowedEdits = Math.max(1, Math.floor(word.length / 3));
  const ranked = candidates
    .map((candidate) => ({ candidate, edits: editsBetween(word, candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowedEdits)
    .sort((a, b) => a.edits - b.edits);
  return ranked[0]?.candidate;
}

/** A sentence to append to a message, or nothing. */
export function didYouMean(typed: string, candidates: readonly string[]): string {
  const match = closest(typed, candidates);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/** Two swapped letters, or a word left unfinished, count as one edit. */
function editsBetween(typed: string, candidate: string): number {
  const edits = distance(typed, candidate);
  const swapped = edits === 2 && [...typed].sort().join('') === [...candidate].sort().join('');
  const unfinished = typed.length >= 3 && candidate.startsWith(typed);
  return swapped || unfinished ? Math.min(edits, 1) : edits;
}
