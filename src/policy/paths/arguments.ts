import { LIMITS } from '../../core/limits.ts';
import { HARMLESS, type Inquiry, quote } from '../inquiry.ts';
import { WHY } from '../reasons.ts';
import { touch } from './access.ts';
import type { Access } from './target.ts';

/** Judges each path that may be packed into an argument of unknown meaning, as in `html:../out` or `-I/usr/include`. */
export function touchWords(inquiry: Inquiry, cwds: string[], argument: string, access: Access): void {
  if (/(?<!file|sqlite):\/\/|^[\w.-]+@[\w.-]+:/.test(argument)) {
    inquiry.ask(`${quote(argument)} ${WHY.network}.`, HARMLESS);
  }
  if (/(^|=)data:/.test(argument)) inquiry.ask(`${quote(argument)} ${WHY.inline}.`, HARMLESS);
  // A closing parenthesis before a slash is part of a folder's name, as in `app/(shop)/page.tsx`.
  for (const piece of new Set([argument, ...argument.split(/[\s=,:;'"(]|\)(?!\/)/)])) {
    const path = piece.replace(/^(-[a-z]+(?=[./~])|[@<>]+)/i, '');
    if (path === '' || path.length > LIMITS.policyPathLength / 2) continue;
    for (const cwd of cwds) touch(inquiry, cwd, path, access);
  }
}
