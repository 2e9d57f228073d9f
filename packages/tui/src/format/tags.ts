import { quote } from './escape.js';

/** `"pages", "product:7"`: quoted, since a tag may be empty or hold a comma. */
export function formatTags(tags: readonly string[]): string {
  return tags.map((tag) => quote(tag)).join(', ');
}
