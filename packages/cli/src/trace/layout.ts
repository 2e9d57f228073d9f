// What every layout is to the rest. Each is a file in layouts/, and detect.ts has the order in which they are asked.

import type { Recording } from './recording.js';
import type { OptionalColumn } from './requests.js';
import type { Delimiter } from './fields.js';
import type { Sink } from './sink.js';

/** A name in the header or of a field, or a position counted from 1. */
export type ColumnChoice = string | number;

/** What the user has said of a trace. */
export interface LayoutOptions {
  /** `none` takes each line, exactly, as a key. */
  delimiter?: Delimiter | 'none' | undefined;
  keyColumn?: ColumnChoice | undefined;
  /** `false` leaves sizes unread. */
  sizeColumn?: ColumnChoice | false | undefined;
  /** `false` takes every row for a get. */
  opColumn?: ColumnChoice | false | undefined;
  timeColumn?: ColumnChoice | undefined;
  /** `false` leaves TTLs unread. */
  ttlColumn?: ColumnChoice | false | undefined;
  ttlUnit?: 's' | 'ms' | undefined;
  /** Reads times even without TTLs, for merging files. */
  wantsTimes?: boolean | undefined;
}

export interface Line {
  number: number;
  text: string;
}

/** The start of a file. */
export interface Sample {
  /** The file's, for messages. */
  name: string;
  /** At least one, and none is blank. */
  lines: readonly Line[];
  options: LayoutOptions;
}

/** Reads one file. */
export interface Reader {
  /** The layout in words. It is shown with every result, so that a wrong reading does not go unseen. */
  description: string;
  /** Where the values' sizes come from, in words that follow "from". */
  sizes?: string | undefined;
  /** The layout alone says what the key is, so no flag chooses another. */
  isFixed?: boolean;
  /** Lines before this one are a title or a header. */
  firstLine?: number | undefined;
  /** Those that it fills. */
  columns: readonly OptionalColumn[];
  /** What may be wrong with this reading. It may grow as the file is read. */
  warnings?: readonly string[];
  /** For a file from `shmcache record`. */
  recording?: Recording;
  /** Gives the sink what the next lines hold. */
  read(lines: readonly string[], sink: Sink): void;
  /** Called at the end of the file. */
  finish?(sink: Sink): void;
}

/** A reader if the sample has this layout. Where it has, but two readings are likely, it throws and asks. */
export type Layout = (sample: Sample) => Reader | undefined;

/** A layout is judged by most rows, so that an odd one is refused later instead of changing the reading. */
export function holdsForMost<T>(items: readonly T[], holds: (item: T) => boolean): boolean {
  return items.filter(holds).length * 2 >= items.length;
}
