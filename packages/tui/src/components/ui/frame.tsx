// The whole screen, as a function of the model and the terminal's size.
import { Box } from 'ink';
import type { ReactNode } from 'react';
import type { Snapshot } from '../../sample/snapshot.js';
import type { Size } from '../draw/size.js';
import { verdictOf } from '../views/cells.js';
import { VIEWS } from '../views/pages.js';
import type { PageProps, ViewName } from '../views/view.js';
import { Area } from '../widgets/area.js';
import { Label, Notice } from '../widgets/text.js';
import { Activity } from './activity.js';
import { contextOf } from './context.js';
import { Header, Tabs, Verdict } from './header.js';
import { KeyBar } from './key-bar.js';
import type { Model } from './state.js';

const MIN_TERMINAL: Size = { width: 64, height: 18 };
/** A printed frame leaves rows for its header, its verdict, the command and the next prompt. */
const PRINTED_MARGIN_ROWS = 4;

/**
 * Ink clears the terminal for a frame that reaches the last row. It also ends each row by erasing from the
 * cursor on, which on most terminals would take a character in the last column with it.
 */
export function frameSizeIn({ width, height }: Size): Size {
  return { width: Math.max(1, width - 1), height: Math.max(0, height - 1) };
}

export interface FrameProps extends Pick<PageProps, 'onMoveCursor'> {
  model: Model;
  terminal: Size;
}

export function Frame({ model, terminal, onMoveCursor }: FrameProps): ReactNode {
  const context = contextOf(model);
  const { page, props } = context;
  const { width, height } = terminal;
  return (
    <Box {...frameSizeIn(terminal)} flexShrink={0} flexDirection="column">
      <Header snapshot={model.snapshot} />
      <Verdict findings={model.snapshot.findings} />
      {width < MIN_TERMINAL.width || height < MIN_TERMINAL.height ? (
        <Notice>{`The views need ${MIN_TERMINAL.width}x${MIN_TERMINAL.height}; this is ${width}x${height}.`}</Notice>
      ) : (
        <>
          <Activity snapshot={model.snapshot} />
          <Tabs view={model.ui.view} paused={model.ui.paused} />
          <Area>{(size) => <page.Component {...props} size={size} onMoveCursor={onMoveCursor} />}</Area>
        </>
      )}
      <KeyBar context={context} />
    </Box>
  );
}

export interface PrintedFrameProps {
  snapshot: Snapshot;
  view: ViewName;
  terminal: Size;
}

/** Every finding in full, and no tabs, cursor or key bar. */
export function PrintedFrame({ snapshot, view, terminal }: PrintedFrameProps): ReactNode {
  const { Component } = VIEWS[view];
  const size = {
    width: Math.max(terminal.width, MIN_TERMINAL.width),
    height: Math.max(terminal.height, MIN_TERMINAL.height) - PRINTED_MARGIN_ROWS,
  };
  const data = { snapshot, target: undefined, detail: {}, sort: 0, filter: '', cursor: undefined };
  return (
    <Box width={size.width} flexDirection="column">
      <Header snapshot={snapshot} />
      {snapshot.findings.map((finding) => (
        <Label key={finding.summary}>{verdictOf(finding)}</Label>
      ))}
      <Activity snapshot={snapshot} />
      <Box {...size} flexDirection="column">
        <Component {...data} size={size} onMoveCursor={() => undefined} />
      </Box>
    </Box>
  );
}
