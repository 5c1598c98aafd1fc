/** The 300 commonest pairs of letters in technical English: each letter, then those that may follow it. */
const FOLLOWERS = `abcdfgiklmnprstuvwy baeiloprsu cacehiklorstuy dadegilorsuy eabcdefghijlmnopqrstuvwxy faefilortuy
  gaeghilnorsu haeimortu iabcdefglmnoprstvxz jeos kaeis ladeiklopstuy mabeilmopsu nacdefgiklmnopstuvy
  oabcdefgiklmnoprstuvwxy padehiloprstu qu rabcdefgiklmnoprstuvy sacefhiklmnopqstuy tacefghiloprstuwy
  uabcdefgilmnoprst vaeio waehinors xceipt yeilnops zaei`;
const COMMON_PAIRS = new Set(FOLLOWERS.split(/\s+/).flatMap(([first, ...rest]) => rest.map((next) => first + next)));

const LONGEST_WORD = 14;
/** Several words beyond this length are a passphrase. */
const LONGEST_PHRASE = 19;
const NUMBER = /^[-+]?\d[\d.,:_-]{0,14}([a-z]{1,2})?$/i;
const ABBREVIATION = /^([a-z]{1,3}|[a-z]{1,2}\d{1,2}|\d{1,4})$/i;
const HOST_OR_FILE = /\.[a-z]{2,5}(:\d+)?$|\/.*[/.]/;
const CALLS_ITSELF_SECRET = /secret|token|key|pass/i;

/** Whether a value could well turn up in text that has nothing to do with it: a word, a name, a host or a number. */
export function isOrdinary(value: string): boolean {
  if (NUMBER.test(value)) return true;
  const parts = value.split(/[-_./: ]|(?<=[A-Za-z][a-z])(?=[A-Z][a-z]{2})/);
  const words = parts.filter((part) => part && !ABBREVIATION.test(part));
  if (words.length === 0 || !words.every(isWord)) return false;
  if (HOST_OR_FILE.test(value)) return true;
  return value.length <= LONGEST_PHRASE && (parts.length <= 2 || !CALLS_ITSELF_SECRET.test(value));
}

/** One rare pair is allowed, for the seam of a compound such as "keycloak". */
export function isWord(text: string): boolean {
  if (text.length > LONGEST_WORD || !/^([A-Z]?[a-z]+|[A-Z]+)$/.test(text)) return false;
  const word = text.toLowerCase().replace(/(db|js|mq|sql)$/, '');
  return [...word.slice(1)].filter((letter, index) => !COMMON_PAIRS.has(word[index] + letter)).length <= 1;
}
