// Compiles a JSON Schema and checks a value against it. A thread of its own can be ended in the middle of a regex.
const { parentPort, workerData } = require('node:worker_threads');
const addFormats = require('ajv-formats');

const DRAFTS = {
  'draft-07': () => require('ajv'),
  '2019-09': () => require('ajv/dist/2019'),
  '2020-12': () => require('ajv/dist/2020'),
};

const { schema: schemaText, value, maxProblems } = workerData;
const { $schema: dialect = '2020-12', ...schema } = JSON.parse(schemaText);
const draft = Object.keys(DRAFTS).find((name) => String(dialect).includes(name));
const Ajv = draft && DRAFTS[draft]();
parentPort.postMessage('loaded');
parentPort.postMessage(check());

function check() {
  if (!Ajv) return { invalid: `its $schema is none of the drafts ${Object.keys(DRAFTS).join(', ')}` };
  // Its validator would give a promise, which reads as true.
  if (schema.$async) return { invalid: '$async is no part of JSON Schema' };
  try {
    // Strict about keywords, since a misspelt one would let every answer pass.
    const options = { allErrors: true, ownProperties: true, strictTypes: false, strictTuples: false, logger: false };
    const validate = addFormats(new Ajv({ ...options, allowMatchingProperties: true })).compile(schema);
    // A schema that refers to itself without end shows only in use.
    const isValid = validate(JSON.parse(value ?? 'null'));
    return { problems: isValid || value === undefined ? [] : validate.errors.slice(0, maxProblems).map(describe) };
  } catch (error) {
    const isEndless = error instanceof RangeError;
    return { invalid: isEndless ? 'it refers to itself without end' : error.message.replace('strict mode: ', '') };
  }
}

function describe({ instancePath, message, params }) {
  const detail = params.additionalProperty ?? params.unevaluatedProperty ?? params.allowedValues ?? params.allowedValue;
  return `${instancePath || 'the value'} ${message}${detail === undefined ? '' : `: ${JSON.stringify(detail)}`}`;
}
