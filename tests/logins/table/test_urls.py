"""Database URLs as hosts and frameworks print them, and the TLS that they ask for."""

import shutil
from pathlib import Path
from urllib.parse import quote

import pytest
import trustme

from idp_bridge.errors import SetupError, Unavailable
from idp_bridge.support import database_urls
from tests.logins.table.shops import NO_MATCH, Shop, on
from tests.support.app import ok
from tests.support.databases.mariadb import MariaDb
from tests.support.databases.postgres import Postgres

PG = "postgresql+psycopg://u:p@db.example:5432/shop"


def finds_pat(shop, url, **login):
    return shop.login(database_url=url, **login).lookup("1").email == "pat@example.com"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("postgres://u:p@db.example:5432/shop", PG),
        ('DATABASE_URL="pgsql://u:p@db.example:5432/shop?serverVersion=16&charset=utf8"', PG),
        ("postgresql://u:p@db.example:5432/shop?pgbouncer=true&connection_limit=1&schema=public", PG),
        ("postgres://u:p@db.example:5432/shop?sslmode=require&supa=base-pooler.x", PG + "?sslmode=require"),
        (
            "psql 'postgresql://u:p@db.example:5432/shop?sslmode=require&channel_binding=require'",
            PG + "?channel_binding=require&sslmode=require",
        ),
        ("postgresql+asyncpg://u:p@db.example:5432/shop?ssl=require", PG + "?sslmode=require"),
        ("postgres://u:p@db.example:5432/shop?ssl=true", PG + "?sslmode=require"),
        ("postgres://u:p@db.example:5432/shop?ssl", PG + "?sslmode=require"),
        ("postgres://u:p@db.example:5432/shop?ssl=&sslmode=", PG),
        ("postgres://u:p@db.example:5432/shop?sslmode=no-verify", PG + "?sslmode=require"),
        ("postgres://u:p@db.example:5432/shop?sslmode=require&sslmode=disable", PG + "?sslmode=require"),
        ("postgres://u:p@db.example:5432/shop?options=endpoint%3Dep-1", PG + "?options=endpoint%3Dep-1"),
        (
            "jdbc:postgresql://db.example:5432/shop?user=u@server&password=p&ApplicationName=x&prepareThreshold=0",
            "postgresql+psycopg://db.example:5432/shop?application_name=x&password=p&user=u%40server",
        ),
        ("postgres://u:p@a:1,b:2/shop", "postgresql+psycopg://u:p@/shop?host=a%3A1&host=b%3A2"),
        ("mysql2://u:p@db.example/shop?reconnect=true&pool=5", "mysql+pymysql://u:p@db.example/shop"),
        ("u:p@tcp(db.example:3306)/shop?parseTime=true", "mysql+pymysql://u:p@db.example:3306/shop"),
        ("u:p/%41@@tcp(db.example)/shop", "mysql+pymysql://u:p%2F%2541%40@db.example/shop"),
        ("mysql://u:p%40@tcp(db.example)/shop", "mysql+pymysql://u:p%40@db.example/shop"),
        ("u:p@unix(/cloudsql/a:b)/shop?loc=UTC", "mysql+pymysql://u:p@/shop?unix_socket=%2Fcloudsql%2Fa%3Ab"),
        (
            "postgres://db.example:5432/shop?user=u@server&password=p@&sslmode=require",
            "postgresql+psycopg://db.example:5432/shop?password=p%40&sslmode=require&user=u%40server",
        ),
        ("jdbc:mysql://h/shop?useSSL=false&verifyServerCertificate=false", "mysql+pymysql://h/shop?tls=OFF"),
        ("mysql://u:p@localhost/shop?socket=/run/s", "mysql+pymysql://u:p@localhost/shop?unix_socket=%2Frun%2Fs"),
    ],
)
def test_a_url_as_it_is_printed(tmp_path, written, meant):
    assert database_urls.resolve("url", written, tmp_path).render_as_string(hide_password=False) == meant


def test_a_socket_with_colons_in_its_name_reaches_libpq_whole(tmp_path):
    url = database_urls.resolve("url", "postgres://u@/shop?host=/cloudsql/brand:us-east1:db&port=5433", tmp_path)
    arguments = url.get_dialect()().create_connect_args(url)[1]
    assert (arguments["host"], int(arguments["port"])) == ("/cloudsql/brand:us-east1:db", 5433)


@pytest.mark.parametrize(
    "written", ["file:./shop.db", "file://{}/shop.db", "sqlite3:shop.db", "jdbc:sqlite:shop.db", "sqlite:///shop.db"]
)
def test_a_sqlite_file_as_it_is_printed(tmp_path, written):
    for options in ("", "?connection_limit=1&timeout=5s"):
        url = database_urls.resolve("url", written.format(tmp_path) + options, tmp_path)
        assert (url.database, url.query) == (str(tmp_path / "shop.db"), {})


@pytest.mark.parametrize(
    "written",
    [
        "postgres://h/shop?sslaccept=strict&sslmode=require",
        "postgres://h/shop?sslrootcert=system",
        'postgres://h/shop?ssl={"rejectUnauthorized":true}',
        "jdbc:postgresql://h/shop?ssl=true",
    ],
)
def test_what_checks_the_host_in_another_driver_checks_it_in_libpq(tmp_path, monkeypatch, written):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("HOME", str(tmp_path))
    query = database_urls.resolve("url", written, tmp_path).query
    assert query == {"sslmode": "verify-full", "sslrootcert": str(tmp_path / "ca.pem")}


@pytest.mark.parametrize(
    ("ending", "named"),
    [
        ("?sslmodde=hunter2", "option sslmodde"),
        ("?sslmode=hunter2", "option sslmode"),
        ("?ssl=Amazon+RDS", "option ssl "),
        ("?sslidentity=client.p12", "option sslidentity"),
        ("?sslmode=require&sslrootcert=gone.pem", "gone.pem, which does not exist"),
        ("?ssl_ca=gone.pem", "gone.pem, which does not exist"),
        ("?port=soon", "option port"),
        ("?connect_timeout=soon", "option connect_timeout"),
        ("?encrypt", "option encrypt"),
        ("?sslmode%3Dverify-full", "option=value"),
        ("?password:hunter2", "option=value"),
        ("?hunter2@db.example/shop", "percent-encoded"),
        ("?hunter2=x@db.example/shop", "percent-encoded"),
    ],
)
@pytest.mark.parametrize("scheme", ["mysql", "postgres"])
def test_anything_else_is_refused_by_name_and_no_value_is_shown(rig, scheme, ending, named):
    rig.configure(login={"database_url": f"{scheme}://u:hunter2@127.0.0.1:1/shop{ending}"})
    said = rig.cli("doctor", code=1).output
    assert ("login.database_url" in said, named in said, "hunter2" in said) == (True, True, False), said


@on("mariadb")
def test_mysql_options_of_other_drivers(shop):
    shop.table()
    for ending in (
        "serverVersion=8.0&charset=utf8mb4",
        "ssl-mode=DISABLED&connection_limit=5&pool_timeout=2",
        "useSSL=false&allowPublicKeyRetrieval=true&serverTimezone=UTC&useUnicode=true&characterEncoding=UTF-8",
        "connect_timeout=3&init_command=SET+sql_mode%3D''",
    ):
        assert finds_pat(shop, f"{shop.url}?{ending}"), ending
    assert finds_pat(shop, "jdbc:" + shop.url.replace("root@", "") + "?user=root")


@on("mariadb")
@pytest.mark.parametrize(("password", "encoding"), [("piñata", "utf-8"), ("пароль🍕", "utf-8"), ("piñata", "latin-1")])
def test_a_mysql_password_past_ascii(shop, password, encoding):
    name = shop.table().url.rpartition("/")[2]
    ((hashed,),) = shop.server.execute(f"SELECT PASSWORD(x'{password.encode(encoding).hex()}')")
    hashed = hashed.decode() if isinstance(hashed, bytes) else hashed
    shop.server.execute(f"GRANT SELECT ON {name}.people TO {name}@localhost IDENTIFIED BY PASSWORD '{hashed}'")
    for written in (password, quote(password)):
        assert finds_pat(shop, shop.url.replace("root@", f"{name}:{written}@"))
    with pytest.raises(Unavailable, match="Access denied"):
        finds_pat(shop, shop.url.replace("root@", f"{name}:{password}x@"))


@on("mariadb", "postgres")
def test_what_the_urls_character_set_cannot_hold_is_just_unknown(shop):
    option = {"mariadb": "charset", "postgres": "client_encoding"}[shop.kind]
    app = shop.table().app(database_url=f"{shop.url}?{option}=latin1")
    assert NO_MATCH in app.authorize().sign_in("пат@example.com").text
    assert app.authorize().sign_in().asks_for("decision")


ENCRYPTS = ["ssl-mode=REQUIRED", "ssl=true", "ssl", "sslaccept=accept_invalid_certs", "useSSL=true", "tls=skip-verify"]
ENCRYPTS += ["requireSSL=false", "verifyServerCertificate=false", "trustServerCertificate=true"]  # if it is offered
CHECKS_CA = ["ssl-mode=VERIFY_CA&ssl-ca={ca}", "ssl_ca={ca}&ssl_check_hostname=false", "sslmode=require&sslca={ca}"]
CHECKS_HOST = [
    "ssl_ca={ca}",
    "ssl_ca={ca}&ssl_verify_cert=true&ssl_verify_identity=true",
    "sslMode=VERIFY_IDENTITY&ssl-ca={ca}&useSSL=false",
    "sslaccept=strict&sslcert={ca}",
]
BY_THE_SYSTEM = ["sslaccept=strict", 'ssl={{"rejectUnauthorized":true}}', "tls=true", "ssl_verify_identity=true"]
BY_THE_SYSTEM += ["ssl_verify_identity"]


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """The server's certificate is for localhost, and so is the wrong one for 127.0.0.1."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ours.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other.pem")
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    return folder


def outcomes(shop, ending, folder, by_the_system, monkeypatch):
    """Whether Pat is found with the right certificate, with one for another host, and with one from another CA."""

    def connects(host, ca):
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / (ca if by_the_system else "ours.pem")))
        url = f"{shop.url.replace('127.0.0.1', host)}?{ending.format(ca=folder / ca)}"
        try:
            return finds_pat(shop, url, table="encrypted")
        except Unavailable as error:
            return "certificate" not in str(error) and str(error)

    return connects("localhost", "ours.pem"), connects("127.0.0.1", "ours.pem"), connects("localhost", "other.pem")


def test_tls_to_mysql_is_never_weaker_than_was_asked(rig, certificates, monkeypatch):
    pem = certificates / "server.pem"
    server = rig.stack.enter_context(MariaDb(f"--ssl-cert={pem}", f"--ssl-key={pem}"))
    shop = Shop("mariadb", server.new_database(), rig, server).table()
    cipher = "SELECT variable_value FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher'"
    shop.execute(f"CREATE VIEW encrypted AS SELECT * FROM people WHERE ({cipher}) <> ''")
    for ending in (*ENCRYPTS, *CHECKS_CA, *CHECKS_HOST, *BY_THE_SYSTEM):
        found = outcomes(shop, ending, certificates, ending in BY_THE_SYSTEM, monkeypatch)
        assert found == (True, ending in ENCRYPTS + CHECKS_CA, ending in ENCRYPTS), ending


def test_tls_to_postgresql_is_never_weaker_than_was_asked(rig, certificates, monkeypatch):
    server = rig.stack.enter_context(Postgres())
    shop = Shop("postgres", server.url(), rig, server).table()
    data = Path(shop.execute("SHOW data_directory")[0][0])
    for name in ("server.crt", "server.key"):
        shutil.copy(certificates / "server.pem", data / name)
        shutil.chown(data / name, data.owner())
        (data / name).chmod(0o600)
    is_encrypted = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
    shop.execute(f"CREATE VIEW encrypted AS SELECT * FROM people WHERE ({is_encrypted})")
    server.execute("ALTER SYSTEM SET ssl = on")
    server.stop()
    server.start()
    monkeypatch.setenv("HOME", str(rig.folder))

    encrypts = ["sslmode=require", "ssl=true", "sslmode=no-verify"]
    checks_ca = ["sslrootcert={ca}", "sslmode=verify-ca&sslrootcert={ca}", "sslmode=require&sslrootcert={ca}"]
    checks_ca += ["sslmode=require&sslcert={ca}"]
    checks_host = ["sslmode=verify-full&sslrootcert={ca}", "sslaccept=strict&sslcert={ca}"]
    by_the_system = ["sslmode=verify-full", "sslrootcert=system", 'ssl={{"rejectUnauthorized":true}}']
    for ending in (*encrypts, *checks_ca, *checks_host, *by_the_system):
        found = outcomes(shop, ending, certificates, ending in by_the_system, monkeypatch)
        assert found == (True, ending in encrypts + checks_ca, ending in encrypts), ending

    rig.configure(database_url=f"{shop.url}?sslmode=verify-full&sslrootcert={certificates}/ours.pem")
    assert "does not match host name" in rig.cli("doctor", code=1).output


def test_a_certificate_whose_key_libpq_finds_by_itself_is_our_own(certificates, monkeypatch):
    monkeypatch.setenv("PGSSLKEY", str(certificates / "server.pem"))
    assert list(database_urls.resolve("url", "postgres://h/shop?sslcert=server.pem", certificates).query) == ["sslcert"]


@on("mariadb", "postgres")
def test_a_server_without_tls_is_not_used_when_tls_was_asked_for(shop):
    shop.table()
    trustme.CA().cert_pem.write_to_path(shop.rig.folder / "ca.pem")
    for ending in ("ssl-mode=REQUIRED", "ssl=true", "sslaccept=strict", "sslrootcert=ca.pem"):
        with pytest.raises(Unavailable, match="SSL"):
            finds_pat(shop, f"{shop.url}?{ending}")


def test_a_ca_file_that_holds_no_certificate_is_named(rig):
    (rig.folder / "ca.pem").write_text("not a certificate")
    with pytest.raises(SetupError, match="ssl_ca"):
        Shop("mariadb", "mysql://u@127.0.0.1:1/shop?ssl_ca=ca.pem", rig).login().lookup("1")


@on("postgres")
def test_behind_pgbouncer_with_prismas_schema_and_nothing_left_for_its_other_clients(shop, pgbouncer):
    shop.table().execute('CREATE SCHEMA "Shop"', 'ALTER TABLE people SET SCHEMA "Shop"')
    pooled = Shop("postgres", pgbouncer.url(shop.url), shop.rig)
    app = shop.app(database_url=pooled.url + "?pgbouncer=true&schema=Shop")
    tokens = app.sign_in()
    for _ in range(12):  # psycopg would prepare a statement at its fifth use
        assert ok(app.userinfo(tokens))["email"] == "pat@example.com"
    left = "SELECT name FROM pg_settings WHERE source = 'session' AND name IN ('search_path', 'statement_timeout')"
    for _ in range(4):
        assert pooled.execute(f"{left} UNION SELECT name FROM pg_prepared_statements") == []
        pooled.execute('UPDATE "Shop".people SET email_verified = 1')


@on("postgres")
def test_the_bridges_own_tables_go_in_the_schema_that_its_url_names(shop):
    shop.execute('CREATE SCHEMA "Bridge"')
    app = shop.rig.start(database_url=f"{shop.url}?schema=Bridge&connection_limit=1").add_app()
    assert shop.rig.whose(app.sign_in()["thanx_access_token"]) == "pat@example.com"
    assert shop.execute('SELECT count(*) FROM "Bridge".guests') == [(1,)]
