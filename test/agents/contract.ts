import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findProcess } from '../../src/system/process-table.ts';
import { writeFiles } from '../support/scratch.ts';
import { harness, type Subject, until } from './harness.ts';

export const VERDICT_QUESTION = {
  instructions: 'You judge limericks.',
  prompt: 'There once was a gate that held fast.',
  schema: {
    type: 'object',
    properties: { good: { type: 'boolean' } },
    required: ['good'],
    additionalProperties: false,
  },
};

const LONG_COMMAND = 'echo $$ > pid.new; mv pid.new pid; exec sleep 600';

/** What every adapter has to do, on its agent's real CLI and a scripted model. */
export function contract(name: string, subject: Subject) {
  describe(name, () => {
    test('commands and edits are held, run once allowed, and never when rejected', async () => {
      const script = [
        { run: 'ls' },
        { run: 'echo one > allowed.txt' },
        { run: 'touch rejected.txt' },
        { edit: 'notes.txt', from: 'old line', to: 'new line' },
        { write: 'unwanted.txt', content: 'unwanted\n' },
        { say: 'All done.' },
      ];
      const h = await harness(subject, { script });
      h.commit({ 'notes.txt': 'first\nold line\nlast\n' });
      const child = await h.start();
      expect(h.rig.requests).toEqual([]);
      child.send('Do the work.');

      const listing = await child.nextRequest();
      expect(listing.action).toMatchObject({ kind: 'command', command: 'ls', cwd: h.cwd });
      listing.allow();

      const allowed = await child.nextRequest();
      expect(allowed.action).toMatchObject({ kind: 'command', command: 'echo one > allowed.txt', cwd: h.cwd });
      expect(h.has('allowed.txt')).toBe(false);
      allowed.allow();

      const rejected = await child.nextRequest();
      expect(h.read('allowed.txt')).toBe('one\n');
      expect(rejected.action).toMatchObject({ kind: 'command', command: 'touch rejected.txt' });
      rejected.reject('That file is not wanted here.');

      const edit = await child.nextRequest();
      expect(edit.action).toMatchObject({ kind: 'edit', paths: [join(h.cwd, 'notes.txt')] });
      expect(edit.action.diff).toMatch(/^-old line\n\+new line$/m);
      expect(h.read('notes.txt')).toContain('old line');
      edit.allow();

      const write = await child.nextRequest();
      expect(write.action).toMatchObject({ kind: 'edit', paths: [join(h.cwd, 'unwanted.txt')] });
      expect(write.action.diff).toMatch(/^\+unwanted$/m);
      write.reject('No new files, please.');

      expect(await child.turnEnd()).toMatchObject({ interrupted: false });
      expect(h.read('notes.txt')).toBe('first\nnew line\nlast\n');
      expect([h.has('rejected.txt'), h.has('unwanted.txt')]).toEqual([false, false]);
      expect(h.rig.requests.at(-1).whole).toContain('That file is not wanted here.');
      expect(h.rig.requests.at(-1).whole).toContain('No new files, please.');
      expect(child.texts('text').join('')).toContain('All done.');
      expect(child.texts('output').join('')).toContain('notes.txt');
    });

    test('follow-ups keep the conversation, also in mid-turn, and spend is reported', async () => {
      const h = await harness(subject, { script: [{ say: 'First answer.' }, { run: 'touch one' }] });
      const child = await h.start();
      child.send('Remember the word quince.');
      expect(await child.turnEnd()).toEqual({ type: 'turn_ended', result: 'First answer.', interrupted: false });
      expect(child.spent().inputTokens).toBeGreaterThan(0);
      expect(child.spent().outputTokens).toBeGreaterThan(0);

      child.send('Now the second thing.');
      const held = await child.nextRequest();
      expect(h.rig.requests.at(-1).whole).toContain('quince');
      child.send('And also a third.');
      held.allow();
      expect(await child.turnEnd()).toMatchObject({ result: 'done', interrupted: false });
      expect(h.rig.requests.at(-1).whole).toContain('And also a third.');
    });

    test('an interrupt stops a running command and a held one, and the conversation goes on', async () => {
      const steps = { 'Run long.': { run: LONG_COMMAND }, 'Run late.': { run: 'touch late' } };
      let next = { say: 'Still here.' };
      const h = await harness(subject, { script: () => next });
      const child = await h.start();
      const ask = (message: string) => {
        next = steps[message] ?? { say: 'Still here.' };
        child.send(message);
      };
      child.connection.interrupt();

      ask('Run long.');
      (await child.nextRequest()).allow();
      await until(() => h.has('pid'));
      child.connection.interrupt();
      expect(await child.turnEnd()).toMatchObject({ interrupted: true });
      await until(() => !findProcess(Number(h.read('pid'))));

      ask('Run late.');
      const held = await child.nextRequest();
      child.connection.interrupt();
      expect(await child.turnEnd()).toMatchObject({ interrupted: true });
      expect(held.withdrawn.aborted).toBe(true);
      held.allow();

      ask('Are you there?');
      expect(await child.turnEnd()).toMatchObject({ result: 'Still here.', interrupted: false });
      expect(h.has('late')).toBe(false);
    });

    test('after kill -9 the conversation resumes, under the same gate', async () => {
      const script = [{ say: 'Noted.' }, { run: 'touch lost' }, { run: 'touch resumed' }, { say: 'Back again.' }];
      const h = await harness(subject, { script });
      const first = await h.start();
      first.send('Remember the word quince.');
      await first.turnEnd();
      first.send('Go on.');
      const lost = await first.nextRequest();
      h.kill();
      expect(await first.failure()).toMatchObject({ kind: 'crashed' });
      expect(lost.withdrawn.aborted).toBe(true);
      await first.connection.close();

      const second = await h.start({ resume: first.connection.conversationId });
      second.send('What was the word?');
      const held = await second.nextRequest();
      expect(held.action).toMatchObject({ command: 'touch resumed' });
      expect(h.rig.requests.at(-1).whole).toContain('quince');
      expect(h.has('resumed')).toBe(false);
      held.allow();
      expect(await second.turnEnd()).toMatchObject({ result: 'Back again.' });
      expect([h.has('lost'), h.has('resumed')]).toEqual([false, true]);
    });

    test('a conversation that is not there fails to resume, and says so', async () => {
      const h = await harness(subject);
      const resuming = h.start({ resume: crypto.randomUUID() });
      await expect(resuming).rejects.toMatchObject({ failure: { kind: 'resume_failed' } });
      expect(h.processes()).toEqual([]);
    });

    test('a refused key is a failure, never a result', async () => {
      const h = await harness(subject, { script: () => ({ status: 401 }) });
      const child = await h.start();
      child.send('Hello.');
      expect(await child.failure()).toMatchObject({ kind: 'auth_rejected' });
    });

    test('a one-shot question gets its answer from a model that can run nothing', async () => {
      const h = await harness(subject, { oneShots: [{ answer: { good: true } }] });
      writeFiles(h.root, { 'secret.txt': 'the secret is medlar' });
      const reply = await h.ask({ ...VERDICT_QUESTION, prompt: `${VERDICT_QUESTION.prompt} @${h.root}/secret.txt` });
      expect(reply.answer).toEqual({ good: true });
      const [request] = h.rig.oneShotRequests;
      expect(request.whole).toContain(VERDICT_QUESTION.instructions);
      expect(request.whole).toContain(VERDICT_QUESTION.prompt);
      expect(request.whole).not.toContain('medlar');
      expect(request.tools.filter((tool) => /bash|shell|command|edit|write|patch|read/i.test(tool))).toEqual([]);
      expect(h.processes()).toEqual([]);
    });

    test('closing in mid-command leaves no process, and reports no failure', async () => {
      const h = await harness(subject, { script: [{ run: `nohup sleep 600 > /dev/null 2>&1 & ${LONG_COMMAND}` }] });
      const child = await h.start();
      child.send('Run long.');
      (await child.nextRequest()).allow();
      await until(() => h.has('pid'));
      const before = child.events.length;
      await child.connection.close();
      expect(h.processes()).toEqual([]);
      expect(findProcess(Number(h.read('pid')))).toBeUndefined();
      expect(child.events.slice(before).filter(({ type }) => type !== 'spend')).toEqual([]);
    });
  });
}
