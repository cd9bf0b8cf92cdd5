// main.js FOLDER PORT TOKEN-LIFE AUDIENCE...: serves oidc-provider on loopback. See ../peers.sh.
import { appendFileSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { forget } from './memory.js';
import { createProvider } from './provider.js';

const [folder, port, life, ...audiences] = process.argv.slice(2);
const address = process.env.PEERS_ADDRESS;
const lives = new Map([['', Number(life)]]);
const provider = createProvider({
  folder,
  url: `https://${address ?? 'localhost'}:${port}`,
  audiences,
  tokenLife: (user) => lives.get(user) ?? lives.get(''),
});

// In place of the pages that ask for a password and for consent: whoever the header names agrees to everything.
async function agree(ctx) {
  const { prompt, params, session } = await provider.interactionDetails(ctx.req, ctx.res);
  let result = { login: { accountId: ctx.get('x-user') } };
  if (prompt.name === 'consent') {
    const grant = new provider.Grant({ accountId: session.accountId, clientId: params.client_id });
    grant.addOIDCScope((prompt.details.missingOIDCScope ?? []).join(' '));
    for (const [audience, scopes] of Object.entries(prompt.details.missingResourceScopes ?? {})) {
      grant.addResourceScope(audience, scopes.join(' '));
    }
    result = { consent: { grantId: await grant.save() } };
  }
  ctx.status = 303;
  ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, result));
}

function authentication(ctx, form) {
  if (ctx.get('authorization')) return 'basic';
  if (form.client_assertion) return 'private_key_jwt';
  return form.client_secret ? 'post' : 'none';
}

function record(ctx) {
  const form = ctx.oidc.body ?? {};
  const entities = ctx.oidc.entities;
  const line = {
    endpoint: ctx.oidc.route,
    client: ctx.oidc.client?.clientId,
    auth: authentication(ctx, form),
    user: (entities.Account ?? entities.RefreshToken)?.accountId,
    grant_type: form.grant_type,
    scopes: form.scope?.split(' ') ?? [],
    audiences: [form.resource ?? []].flat(),
    pkce: 'code_verifier' in form,
    status: ctx.status,
    error: ctx.body?.error,
    detail: ctx.state.detail,
    refresh_token: ctx.body?.refresh_token,
  };
  appendFileSync(`${folder}/requests.jsonl`, `${JSON.stringify(line)}\n`);
}

provider.use(async (ctx, next) => {
  if (ctx.path.startsWith('/interaction/')) {
    await agree(ctx);
  } else if (ctx.path === '/control/revoke') {
    ctx.body = `${forget(({ model, payload }) => model === 'Grant' && payload.accountId === ctx.query.user)}\n`;
  } else if (ctx.path === '/control/life') {
    lives.set(ctx.query.user, Number(ctx.query.seconds));
    ctx.status = 204;
  } else {
    await next();
    if (['token', 'revocation', 'device_authorization', 'discovery'].includes(ctx.oidc?.route)) record(ctx);
  }
});

// On the wire every invalid_grant reads the same.
provider.on('grant.error', (ctx, error) => (ctx.state.detail = error.error_detail ?? error.error_description));
provider.on('server_error', (_, error) => console.error(error));

createServer({ key: readFileSync(`${folder}/host.key`), cert: readFileSync(`${folder}/host.pem`) }, provider.callback())
  .listen(Number(port), address ?? '127.0.0.1', () => console.log('The issuer is ready.'));
