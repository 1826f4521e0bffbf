"""Work that a bridge does once in its life, done once for all the hundreds of bridges that the tests start.

It was most of a typical test's time. Processes that a test starts, `serve` among them, take none of these shortcuts.
"""

from functools import cache
from importlib import metadata
from itertools import count

import jinja2
from joserfc.jwk import RSAKey
from sqlalchemy.sql.elements import ClauseElement
from werkzeug.routing import Rule

_generate, _parse = RSAKey.generate_key, RSAKey.import_key
_nth_key = cache(lambda size, _number: _generate(size).private_key)
_parsed = cache(lambda pem: _parse(pem).raw_value)


def install(monkeypatch):
    _reuse_compiled_templates(monkeypatch)
    _compile_url_builders_on_use(monkeypatch)
    _reuse_compiled_statements(monkeypatch)
    monkeypatch.setattr(metadata, "version", cache(metadata.version))  # each of Werkzeug's servers asks


def reuse_signing_keys(monkeypatch):
    """For one test. Its keys differ from each other, but its first is every test's first."""
    numbers = count()

    def generate_key(key_size=2048, parameters=None, private=True, auto_kid=False):
        if not (auto_kid and parameters == {"use": "sig", "alg": "RS256"}):  # not the bridge's own
            return _generate(key_size, parameters, private, auto_kid)
        key = _parse(_nth_key(key_size, next(numbers)), parameters)
        key.ensure_kid()
        return key

    def import_key(value, parameters=None, password=None):
        is_private_pem = isinstance(value, str) and value.startswith("-----BEGIN PRIVATE KEY-----")
        return _parse(_parsed(value) if is_private_pem else value, parameters, password)

    monkeypatch.setattr(RSAKey, "generate_key", staticmethod(generate_key))
    monkeypatch.setattr(RSAKey, "import_key", staticmethod(import_key))


def _reuse_compiled_templates(monkeypatch):
    compile_template, compiled = jinja2.Environment.compile, {}

    def compile_once(self, source, *arguments, **options):
        # The language counts because Jinja applies a filter to a constant as it compiles.
        dialect = (bool(self.autoescape), self.trim_blocks, *self.extensions, self.globals.get("language"))
        key = (source, dialect, arguments, *options.items())
        if not isinstance(source, str):
            return compile_template(self, source, *arguments, **options)
        if key not in compiled:
            compiled[key] = compile_template(self, source, *arguments, **options)
        return compiled[key]

    monkeypatch.setattr(jinja2.Environment, "compile", compile_once)


def _compile_url_builders_on_use(monkeypatch):
    """Werkzeug compiles two functions for each route, for the sake of `url_for`."""
    compile_builder = Rule._compile_builder

    def on_use(rule, append_unknown=True):
        return lambda *arguments, **values: compile_builder(rule, append_unknown)(*arguments, **values)

    monkeypatch.setattr(Rule, "_compile_builder", on_use)


def _reuse_compiled_statements(monkeypatch):
    """SQLAlchemy keeps them for each engine. Here the first dialect of a kind compiles for the rest."""
    compile_with, firsts, compiled = ClauseElement._compile_w_cache, {}, {}

    def compile_once(self, dialect, *, compiled_cache, **options):
        if dialect.server_version_info and compiled_cache is not None:
            dialect, compiled_cache = firsts.setdefault((type(dialect), dialect.server_version_info), dialect), compiled
        return compile_with(self, dialect, compiled_cache=compiled_cache, **options)

    monkeypatch.setattr(ClauseElement, "_compile_w_cache", compile_once)
