import { quote } from '../inquiry.ts';
import { touchWords } from '../paths/arguments.ts';
import { WHY } from '../reasons.ts';
import type { ProgramCall } from './program.ts';

const CONTROLS_LEGATE =
  /\blegate(\.js|@[\w.-]{1,40})?["',\s[]{1,8}(approve|reject|daemon|mcp|serve|install|pilot|run|start|ui)\b|\bLEGATE_[A-Z]/;

/** Looks through words that go to code the policy cannot read, for an attempt to control Legate itself. */
export function checkMentions({ inquiry, state }: ProgramCall, words: string[]): void {
  const text = words.join(' ');
  const [mention] = CONTROLS_LEGATE.exec(text) ?? [];
  if (mention) inquiry.deny(`${quote(mention)} ${WHY.legate}.`);
  const paths = text.split(/[\s'"`]+/).filter((word) => /legate/i.test(word) || word.startsWith('/'));
  inquiry.sift(
    () => {
      for (const path of new Set(paths)) touchWords(inquiry, state.cwds, path, 'list');
    },
    () => false,
  );
}
