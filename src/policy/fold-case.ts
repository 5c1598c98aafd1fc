/**
 * One spelling for all the names that a Mac takes for the same file: letter case, composed and decomposed accents,
 * and the invisible characters that HFS+ skips. Use it only to restrict, since on Linux they are different files.
 */
export function foldCase(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  const decomposed = text.replace(/[\u200C-\u200F\u202A-\u202E\u206A-\u206F\uFEFF]/g, '').normalize('NFD');
  // Going through capitals joins `ſ` with `s`, and `ß` with `ss`.
  return decomposed.toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ').normalize('NFC');
}
