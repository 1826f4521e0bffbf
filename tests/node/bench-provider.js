// oidc-provider in memory, as a peer in benchmarks/speed. The PEER_* variables give its address and its one client.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:http";

import Provider from "oidc-provider";

const { PEER_ISSUER, PEER_CLIENT_ID, PEER_CLIENT_SECRET, PEER_REDIRECT_URI } = process.env;
const HOUR = 3600;
const MONTH = 30 * 24 * HOUR;

// The built-in adapter is a small cache, which would drop live sessions and tokens in the middle of a run.
class KeepEverything {
  #entries = new Map();
  #idsByUid = new Map();

  async upsert(id, payload) {
    this.#entries.set(id, payload);
    if (payload.uid) this.#idsByUid.set(payload.uid, id);
  }

  async find(id) {
    return this.#entries.get(id);
  }

  async findByUid(uid) {
    return this.#entries.get(this.#idsByUid.get(uid));
  }

  async consume(id) {
    this.#entries.get(id).consumed = Math.floor(Date.now() / 1000);
  }

  async destroy(id) {
    this.#entries.delete(id);
  }

  async revokeByGrantId(grantId) {
    for (const [id, payload] of this.#entries) {
      if (payload.grantId === grantId) this.#entries.delete(id);
    }
  }
}

const profile = { name: "Pat Sample", given_name: "Pat", family_name: "Sample" };
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(PEER_ISSUER, {
  adapter: KeepEverything,
  clients: [
    {
      client_id: PEER_CLIENT_ID,
      client_secret: PEER_CLIENT_SECRET,
      redirect_uris: [PEER_REDIRECT_URI],
      grant_types: ["authorization_code", "refresh_token"],
    },
  ],
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), alg: "RS256", use: "sig" }] },
  cookies: { keys: [randomBytes(32).toString("hex")] },
  claims: { openid: ["sub"], email: ["email", "email_verified"], profile: Object.keys(profile) },
  routes: { authorization: "/authorize", userinfo: "/userinfo" },
  features: { devInteractions: { enabled: false } },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: sub, email_verified: true, ...profile }),
  }),
  // It honours offline_access only with prompt=consent, which would show a returning guest a page.
  issueRefreshToken: () => true,
  expiresWithSession: () => false,
  rotateRefreshToken: true,
  ttl: { AccessToken: HOUR, IdToken: HOUR, Interaction: HOUR, Grant: MONTH, RefreshToken: MONTH, Session: MONTH },
});

// In place of the sign-in and consent pages, which are not measured.
async function firstVisit(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const accountId = params.login_hint;
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

const protocol = provider.callback();
createServer({ keepAliveTimeout: 75_000 }, (request, response) =>
  (request.url.startsWith("/interaction/") ? firstVisit : protocol)(request, response),
).listen(Number(new URL(PEER_ISSUER).port), "127.0.0.1");
