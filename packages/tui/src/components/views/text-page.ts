import { type Heading, panel } from '../draw/layout.js';
import type { Text } from '../draw/line.js';
import type { Page, PageProps } from './view.js';

/** A page that only scrolls: its cursor is the line at the top. */
export function textPage(write: (props: PageProps, width: number) => Heading & { lines: Text[] }): Page {
  return {
    links(props, size) {
      const hidden = write(props, size.width - 4).lines.length - (size.height - 2);
      return Array<undefined>(Math.max(0, hidden) + 1).fill(undefined);
    },
    draw(props, size) {
      const { lines, ...heading } = write(props, size.width - 4);
      const hidden = Math.max(0, lines.length - (size.height - 2));
      const top = Math.min(props.cursor ?? 0, hidden);
      return panel({ ...heading, footer: top < hidden ? '↓ more' : '' }, size, () => lines.slice(top));
    },
  };
}
