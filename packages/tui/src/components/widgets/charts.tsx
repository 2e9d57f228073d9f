// The drawings of ../draw, each as wide as the room that is left for it.
import type { ReactNode } from 'react';
import { bar, type Space, spaceBar, sparkline } from '../draw/charts.js';
import type { Style } from '../draw/line.js';
import { Canvas } from './canvas.js';

export function Bar({ share, look }: { share: number; look: Style }): ReactNode {
  return <Canvas flexGrow={1} draw={(width) => [bar(share, width, look)]} />;
}

/** A bar that also shows how far there is to go. */
export function Progress({ share, look }: { share: number; look: Style }): ReactNode {
  return <SpaceBar space={{ liveBytes: share, deadBytes: 0, freeBytes: 1 - share }} look={look} />;
}

export function SpaceBar({ space, look }: { space: Space; look: Style }): ReactNode {
  return <Canvas flexGrow={1} draw={(width) => [spaceBar(space, width, look)]} />;
}

export function Sparkline({
  values,
  height,
  look,
}: {
  values: readonly number[];
  height: number;
  look: Style;
}): ReactNode {
  return <Canvas flexGrow={1} height={height} draw={(width) => sparkline(values, { width, height }, look)} />;
}
