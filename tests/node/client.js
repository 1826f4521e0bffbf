// An app built on openid-client. Usage: node client.js SCENARIO SETTINGS_AS_JSON
// Each line of output is JSON: {visit: URL} asks the test to be the guest, who answers with the URL where they
// ended up; {result: ...} comes last.
import { createInterface } from "node:readline";
import * as client from "openid-client";

const [scenario, json] = process.argv.slice(2);
const app = JSON.parse(json);
const input = createInterface({ input: process.stdin });
const answers = input[Symbol.asyncIterator]();
const scope = "openid profile email thanx offline_access";

async function visit(url) {
  console.log(JSON.stringify({ visit: String(url) }));
  return new URL((await answers.next()).value);
}

async function authentication() {
  if (app.private_key) {
    const algorithm = { name: "ECDSA", namedCurve: "P-256" };
    return client.PrivateKeyJwt(await crypto.subtle.importKey("jwk", app.private_key, algorithm, false, ["sign"]));
  }
  if (!app.secret) return client.None();
  return app.secret_in_body ? client.ClientSecretPost(app.secret) : client.ClientSecretBasic(app.secret);
}

// Plain http is for loopback; the second option makes the library check each ID token's signature.
const config = await client.discovery(new URL(app.issuer), app.id, undefined, await authentication(), {
  execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  algorithm: app.discovery,
});

async function signIn(extra = {}, buildUrl = client.buildAuthorizationUrl) {
  const checks = {
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
  };
  const url = await buildUrl(config, {
    redirect_uri: app.redirect_uri,
    scope,
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
    ...extra,
  });
  return client.authorizationCodeGrant(config, await visit(url), checks);
}

const failureOf = (promise) =>
  promise.then(
    () => null,
    (failure) => ({ kind: failure.name, error: failure.error, iss: failure.cause?.get?.("iss") }),
  );

const scenarios = {
  async main() {
    const tokens = await signIn();
    const claims = tokens.claims();
    const userinfo = await client.fetchUserInfo(config, tokens.access_token, claims.sub);
    const refreshed = await client.refreshTokenGrant(config, tokens.refresh_token);
    const exchanged = await client.genericGrantRequest(config, "urn:ietf:params:oauth:grant-type:token-exchange", {
      subject_token: refreshed.access_token,
      subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
      audience: "thanx",
    });
    return { tokens, claims, userinfo, refreshed, exchanged };
  },

  silent: () => failureOf(signIn({ prompt: "none" })),

  pushed: () => signIn({}, client.buildAuthorizationUrlWithPAR),

  async device() {
    const device = await client.initiateDeviceAuthorization(config, { scope });
    const [tokens] = await Promise.all([
      client.pollDeviceAuthorizationGrant(config, device),
      visit(device.verification_uri_complete),
    ]);
    return { device, tokens };
  },

  async revoke() {
    const tokens = await signIn();
    const before = await client.tokenIntrospection(config, tokens.access_token);
    await client.tokenRevocation(config, tokens.refresh_token);
    const after = await client.tokenIntrospection(config, tokens.access_token);
    return { tokens, before, after, refresh: await failureOf(client.refreshTokenGrant(config, tokens.refresh_token)) };
  },

  async logout() {
    const tokens = await signIn();
    const before = await scenarios.silent();
    const request = { id_token_hint: tokens.id_token, post_logout_redirect_uri: app.goodbye_uri, state: "bye" };
    const returnedTo = await visit(client.buildEndSessionUrl(config, request));
    return { before, returnedTo, after: await scenarios.silent() };
  },
};

console.log(JSON.stringify({ result: await scenarios[scenario]() }));
input.close();
