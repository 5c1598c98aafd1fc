import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../client/client.ts';
import type { LoggedEvent } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import { visible } from '../core/text.ts';
import { describeEvent } from '../core/transcript.ts';
import type { OutputOf } from '../operations/contract/index.ts';
import { fields, fitLine, screenWidth, wrap } from './layout.ts';
import { LogReader } from './log-reader.ts';
import { canDraw, colors, type JsonOption, print, printJson, printLines, warn } from './output.ts';
import { headerOf } from './views/header.ts';

type Source = OutputOf<'log_source'>;

export interface LogOptions extends JsonOption {
  header?: boolean;
  follow?: boolean;
  lines?: number;
}

/** A command writes to its log with no event, so the file itself is looked at this often. */
const POLL_MS = 100;
const ESCAPE = '\x1b';
/** Colours, and the erasing and moves with which a line is redrawn, only decorate. Any other sequence is shown for what it is. */
const DECORATION = new RegExp(`${ESCAPE}\\[(?:[\\d;]*[mKG]|0?J)`, 'g');
/** The end of a chunk that the next one may complete. */
const UNFINISHED = new RegExp(`(?:\r|${ESCAPE}(?:\\[[\\d;]{0,40})?)$`);

export async function showLog(id: string, { header, follow, lines, json }: LogOptions, client: Client): Promise<void> {
  const source = await client.call('log_source', { id });
  const reader = new LogReader();
  if (lines !== undefined) await reader.skipToLast(lines, source.files);
  const chunks = follow ? following(source, reader, client) : reader.read(source.files);
  if (json) return printAsJson(source, chunks, follow);

  if (header) {
    printLines([...fields(headerOf(source.subject)), colors.dim(rule('Times below are UTC'))]);
  }
  if (source.files.length === 0 && (source.is_over || !follow)) warn(whyEmpty(source));
  // A command's output is laid out by the command.
  const wraps = canDraw && !('kind' in source.subject && source.subject.kind === 'command');
  const write = (text: string) => writeOut(wraps ? wrapWholeLines(readable(text)) : readable(text));
  let held = '';
  for await (const chunk of chunks) {
    const text = held + chunk;
    held = UNFINISHED.exec(text.slice(-50))?.[0] ?? '';
    await write(text.slice(0, text.length - held.length));
  }
  await write(held);
}

/** One line for each event of every task and session, until interrupted. */
export async function showEverything({ json, lines = LIMITS.tailLines }: LogOptions, client: Client): Promise<never> {
  const { events: latest } = await client.call('events', {});
  const show = (event: LoggedEvent) => (json ? printJson(event, 0) : print(lineFor(event)));
  if (lines > 0) latest.filter(describeEvent).slice(-lines).forEach(show);
  for (let after = latest.at(-1)?.seq ?? 0; ; ) {
    const { events } = await client.call('events', { after, wait_seconds: LIMITS.maxWaitSeconds });
    events.filter(describeEvent).forEach(show);
    after = events.at(-1)?.seq ?? after;
  }
}

function lineFor(event: LoggedEvent): string {
  const time = new Date(event.at).toISOString().slice(11, 19);
  const origin = `${time} ${event.taskId ?? event.sessionId ?? ''} `;
  return colors.dim(origin) + fitLine(describeEvent(event) ?? '', screenWidth() - origin.length);
}

/** The log's text as it grows, across attempts, until the work is over. */
async function* following(first: Source, reader: LogReader, client: Client): AsyncGenerator<string> {
  const { subject } = first;
  const id = 'task_id' in subject ? subject.task_id : subject.session_id;
  const filter = 'task_id' in subject ? { task_id: id } : { session_id: id };
  for (;;) {
    const { events } = await client.call('events', { ...filter, limit: 1 });
    const { files, is_over } = await client.call('log_source', { id });
    yield* reader.read(files);
    if (is_over) return;
    let hasNews = false;
    const wait = { ...filter, after: events[0]?.seq ?? 0, limit: 1, wait_seconds: LIMITS.maxWaitSeconds };
    const news = client.call('events', wait);
    void Promise.allSettled([news]).then(() => (hasNews = true));
    do {
      await sleep(POLL_MS);
      yield* reader.read(files);
    } while (!hasNews);
    await news;
  }
}

/** One object; while following, a line for the header and then one for each piece of text. */
async function printAsJson({ subject, files }: Source, chunks: AsyncIterable<string>, follow = false): Promise<void> {
  let log = '';
  if (follow) printJson({ ...subject, files }, 0);
  for await (const chunk of chunks) {
    if (follow) printJson({ log: chunk }, 0);
    else log += chunk;
  }
  if (!follow) printJson({ ...subject, files, log });
}

function readable(text: string): string {
  return visible(text.replace(DECORATION, '').replace(/\r+\n?/g, '\n'));
}

function wrapWholeLines(text: string): string {
  const end = text.lastIndexOf('\n') + 1;
  return wrap(text.slice(0, end), screenWidth(), '    ').join('\n') + text.slice(end);
}

function whyEmpty({ subject, is_over }: Source): string {
  if (!is_over) return 'There is no log yet.';
  const stays = 'task_id' in subject ? ` The record stays: legate report ${subject.task_id}` : '';
  return `The log has expired.${stays}`;
}

function rule(title: string): string {
  return `── ${title} `.padEnd(Math.min(screenWidth(), 80), '─');
}

async function writeOut(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}
