// This page answers a form. Without this, Back and Reload would stop at the browser's offer to send the form again.
history.replaceState(null, "", document.currentScript.dataset.url);
