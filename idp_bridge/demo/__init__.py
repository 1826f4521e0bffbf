"""The demo: a Thanx simulator, an example app and sample guests. Only the command line imports it."""
