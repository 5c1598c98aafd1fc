import { createHmac, randomBytes } from 'node:crypto';
import type { Span } from '../text.ts';
import type { SecretFinder } from './finder.ts';
import { isOrdinary } from './ordinary-words.ts';
import type { Secret } from './recognise.ts';

// What stands for a secret outside the daemon's memory:
//
//   [secret:NAME]              as shown. In stored text, a mark of release 1, which kept only the name.
//   [secret:NAME]{SALT.PRINT}  a key. It is restored from a known value with that fingerprint, never by its name.
//   [secret:NAME]{=WORD}       a word, in base64. A fingerprint would hide no more: a dictionary undoes it.
//   [secret:NAME]{}            no secret: someone typed "[secret:NAME]".

export const MARK_START = '[secret:';
const SHOWN = /\[secret:\w+\]/g;
const STORED = /\[secret:(\w+)\](?:\{(|=[\w-]+|[\w-]{8}\.[\w-]{11})\})?/g;

/** A key that a stored text needs and no caller has brought. Without a `proof`, none ever can. */
export interface Missing extends Span {
  name: string;
  proof: string;
}

export function shownMark(name: string): string {
  return `${MARK_START}${name}]`;
}

/** Writes and reads the marks in stored text. */
export class Marks {
  private readonly salt = randomBytes(6).toString('base64url');
  /** In memory, the mark of a missing key carries this. It is never stored or shown, so no text can imitate one. */
  private readonly nonce = randomBytes(9).toString('base64url');
  private readonly missing = new RegExp(`\\[secret:(\\w+)\\]\\{${this.nonce}([\\w.-]*)\\}`, 'g');
  private readonly bySalt = new Map<string, Map<string, string>>();

  constructor(private readonly finder: SecretFinder) {}

  forStoring(marked: Secret | Missing): string {
    const mark = shownMark(marked.name);
    if ('proof' in marked) return marked.proof ? `${mark}{${marked.proof}}` : mark;
    if (marked.kind === 'word') return `${mark}{=${Buffer.from(marked.value).toString('base64url')}}`;
    return `${mark}{${proofOf(marked.value, this.salt)}}`;
  }

  escape(text: string): string {
    return text.includes(MARK_START) ? text.replace(SHOWN, '$&{}') : text;
  }

  /** A mark of release 1 is a missing key in `isInstruction` text. Elsewhere it is passed on unchanged. */
  restore(text: string, isInstruction: boolean): string {
    if (!text.includes(MARK_START)) return text;
    return text.replace(STORED, (_, name: string, proof: string | undefined) => {
      if (proof === '' || (proof === undefined && !isInstruction)) return shownMark(name);
      const value = proof && (proof.startsWith('=') ? this.wordOf(name, proof) : this.keyOf(proof));
      return value ?? `${shownMark(name)}{${this.nonce}${proof ?? ''}}`;
    });
  }

  missingIn(text: string): Missing[] {
    if (!text.includes(this.nonce)) return [];
    return [...text.matchAll(this.missing)].map(({ 0: mark, 1: name = '', 2: proof = '', index }) => ({
      start: index,
      end: index + mark.length,
      name,
      proof,
    }));
  }

  /** The word becomes known again, so that it is still masked where it was. */
  private wordOf(name: string, proof: string): string {
    const value = Buffer.from(proof.slice(1), 'base64url').toString();
    if (isOrdinary(value)) this.finder.add([{ name, value, kind: 'word' }]);
    return value;
  }

  private keyOf(proof: string): string | undefined {
    const salt = proof.slice(0, proof.indexOf('.'));
    const known = this.bySalt.get(salt) ?? new Map<string, string>();
    this.bySalt.set(salt, known);
    if (!known.has(proof))
      for (const { value } of this.finder.keys().slice(known.size)) known.set(proofOf(value, salt), value);
    return known.get(proof);
  }
}

/** The salt is part of it, so that a later daemon or another machine can tell whether it knows the value. */
function proofOf(value: string, salt: string): string {
  return `${salt}.${createHmac('sha256', salt).update(value).digest('base64url').slice(0, 11)}`;
}
