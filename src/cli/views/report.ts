import { visible } from '../../core/text.ts';
import type { OutputOf } from '../../operations/contract/index.ts';
import type { TimedDetail } from '../../operations/contract/jobs.ts';
import { fields, paragraphs, wrap } from '../layout.ts';
import { colors } from '../output.ts';
import { headerOf } from './header.ts';

export type Report = TimedDetail & OutputOf<'job_decisions'>;

const OUTCOMES = {
  allow_once: 'allowed',
  allow_session: 'allowed for the session',
  reject: 'rejected',
  expired: 'expired undecided',
  pending: 'held',
  in_review: 'with the reviewer',
};

export function reportAsText(report: Report): string[] {
  const sections = sectionsOf(report).map(([title, text]) => [colors.bold(title), ...wrap(text.replace(/^/gm, '  '))]);
  return paragraphs(fields(headerOf(report)), ...sections);
}

/** What a child or a user wrote is fenced or escaped, so that it cannot become a link, an image or HTML. */
export function reportAsMarkdown(report: Report): string[] {
  const facts = headerOf(report).flatMap(([label, value]) =>
    value ? `- **${label}:** ${code(typeof value === 'string' ? value : value[0])}` : [],
  );
  const sections = sectionsOf(report).flatMap(([title, text]) => {
    const fence = backticksFor(text, 3);
    return [[`## ${title}`], [`${fence}text`, visible(text.replaceAll('\r\n', '\n')), fence]];
  });
  return paragraphs([`# Report on ${code(report.name)}`], facts, ...sections);
}

function sectionsOf({ kind, prompt, report, status, decisions }: Report): [title: string, text: string][] {
  const actions = decisions.filter((each) => each.kind !== 'read' || each.outcome === 'reject');
  const decided = actions.map(({ kind, subject, outcome, by, reason }) =>
    `${kind} ${OUTCOMES[outcome]}${by ? ` by ${by}` : ''}${reason ? ` (${reason})` : ''}: ${subject}`.replaceAll(
      '\n',
      '\n    ',
    ),
  );
  const sections: [string, string][] = [
    [kind === 'command' ? 'Command' : 'Prompt', prompt.trim()],
    ['Result', report ?? `The task is ${status}, so there is no result yet.`],
    ['Decisions', decided.join('\n')],
  ];
  return sections.filter(([, text]) => text);
}

function code(text: string): string {
  const ticks = backticksFor(text, 1);
  const space = ticks.length > 1 ? ' ' : '';
  return ticks + space + visible(text.replace(/\s+/g, ' ')) + space + ticks;
}

function backticksFor(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length + 1), least));
}
