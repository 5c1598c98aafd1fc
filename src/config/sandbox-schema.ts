import { z } from 'zod';

const DOMAIN = /^(\*\.(?=[^.]+\.))?[a-z\d]([a-z\d.-]*[a-z\d])?(:(?<port>[1-9]\d{0,4}))?$/;
const LOOPBACK = /^(localhost|127\.[\d.]+)$/;

const domain = z
  .string()
  .trim()
  .toLowerCase()
  .refine((text) => DOMAIN.test(text) && Number(DOMAIN.exec(text)?.groups?.port ?? 0) < 2 ** 16, {
    error: 'is not a domain. Write one such as "example.com", "*.example.com" or "localhost:5432", with no "https://".',
  })
  .refine((text) => !LOOPBACK.test(text), {
    error: 'needs a port, or it would open every service of this machine. Write one such as "localhost:5432".',
  });

const paths = z.array(z.string().min(1)).default([]);

/** `[sandbox]`, and a project's own. A project's lists add to the general ones, and its other values replace them. */
export const sandboxSchema = z
  .strictObject({
    mode: z.enum(['on', 'off']).optional(),
    allowed_domains: z.array(domain).default([]),
    registries: z.boolean().optional(),
    writable: paths,
    readable: paths,
    variables: z.array(z.string().regex(/^\w+$/, { error: 'is not the name of a variable.' })).default([]),
    unix_sockets: z.boolean().optional(),
  })
  .prefault({});
