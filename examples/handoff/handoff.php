<?php
// The partner's side of the handoff. It expects your /login.php to fill $_SESSION['user'] with id, email, verified,
// first_name, last_name and signed_in_at, and then to go to its `next` parameter.

$issuer = getenv('BRIDGE_ISSUER');
$secret = getenv('HANDOFF_SECRET');

function base64url(string $bytes): string
{
    return rtrim(strtr(base64_encode($bytes), '+/', '-_'), '=');
}

session_start();
$user = $_SESSION['user'] ?? null;
$nonce = (string) filter_input(INPUT_GET, 'nonce');
$prompt = filter_input(INPUT_GET, 'prompt');
$maxAge = filter_input(INPUT_GET, 'max_age', FILTER_VALIDATE_INT);
$now = time();

$tooOld = $user && is_int($maxAge) && $user['signed_in_at'] < $now - $maxAge;
if ($prompt !== 'none' && (!$user || $tooOld || in_array($prompt, ['login', 'select_account'], true))) {
    // The way back leaves out prompt and max_age, or the guest would be asked for ever.
    header('Location: /login.php?next=' . urlencode('/handoff.php?nonce=' . urlencode($nonce)));
    exit;
}

$fields = ['nonce' => $nonce, 'error' => 'login_required'];
if ($user) {
    $signed = base64url('{"alg":"HS256"}') . '.' . base64url(json_encode([
        'aud' => $issuer,
        'sub' => (string) $user['id'],
        'nonce' => $nonce,
        'iat' => $now,
        'exp' => $now + 60,
        'auth_time' => $user['signed_in_at'],
        'email' => $user['email'],
        'email_verified' => $user['verified'],
        'given_name' => $user['first_name'],
        'family_name' => $user['last_name'],
    ], JSON_THROW_ON_ERROR));
    $fields = ['assertion' => $signed . '.' . base64url(hash_hmac('sha256', $signed, $secret, true))];
}
header('Cache-Control: no-store');
?>
<!doctype html><title>Signing you in</title>
<form method="post" action="<?= htmlspecialchars(rtrim($issuer, '/')) ?>/login/callback">
  <?php foreach ($fields as $name => $value): ?>
  <input type="hidden" name="<?= $name ?>" value="<?= htmlspecialchars($value) ?>">
  <?php endforeach ?>
  <button>Continue</button>
</form>
<script>document.forms[0].submit()</script>
