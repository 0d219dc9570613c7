"""TLS, compression, and the two ways to log in."""

import re
import shutil
import ssl
import subprocess
from urllib.request import urlopen

import pytest
import trustme

from tests.support import outside, proxies, sql
from tests.support.outside import STAFF
from tests.support.processes import Process

pytestmark = pytest.mark.xdist_group("sql")


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    authority.private_key_pem.write_to_path(folder / "other.pem")
    return folder


def mariadb(port, *options, text="SELECT COUNT(*) FROM compounds"):
    if not shutil.which("mariadb"):
        outside.unavailable("needs the mariadb client on the PATH")
    command = ["mariadb", "--no-defaults", "-h", "127.0.0.1", "-P", str(port.number), "-BN", *map(str, options)]
    done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=60)
    return done.stdout + done.stderr


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.long)])
def test_both_ports_serve_tls_and_nothing_else(pem, workers):
    options = ["--tls-cert", pem / "cert.pem", "--tls-key", pem / "key.pem", "--read-auth", "ada:pw"]
    with Process(
        [proxies.COMMAND, "serve", STAFF, "--port", 0, "--sql-port", 0, "--workers", workers, *options]
    ) as served:
        found = served.wait_until(
            lambda: re.search(r"(https://\S+)/sparql.*:(\d+)/rtc", served.output, re.S), "serve"
        )
        trusting, port = ssl.create_default_context(cafile=pem / "ca.pem"), sql.Port(int(found[2]))
        with urlopen(f"{found[1]}/health", context=trusting) as reply:
            assert reply.status == 200
        with pytest.raises(OSError):
            urlopen(f"{found[1].replace('https', 'http')}/health")
        login = {"user": "ada", "password": "pw"}
        for _ in range(20):  # The ClientHello may or may not arrive together with the packet before it.
            assert port.rows("SELECT COUNT(*), @@have_ssl FROM compounds", ssl=trusting, **login) == [
                (8, "YES")
            ]
        assert port.rows("SELECT REPEAT('ab', 200000)", ssl=trusting, **login) == [("ab" * 200_000,)]
        assert port.error("SELECT 1", ssl=trusting, user="ada", password="no")[0] == 1045
        assert port.error("SELECT 1", ssl_disabled=True, **login)[0] == 3159
        verified = ("-uada", "-ppw", f"--ssl-ca={pem / 'ca.pem'}", "--compress")
        assert mariadb(port, *verified) == "8\n"
        assert "Traceback" not in served.output


@pytest.mark.parametrize(
    ("names", "message"),
    [(["cert"], "go together"), (["cert", "other"], "its private key"), (["key", "cert"], "both as PEM")],
)
def test_a_mistake_in_the_files_stops_the_start(pem, names, message):
    options = [
        x
        for flag, name in zip(("cert", "key"), names, strict=False)
        for x in (f"--tls-{flag}", pem / f"{name}.pem")
    ]
    refused = proxies.run("serve", STAFF, *options)
    assert refused.returncode == 1 and message in refused.stderr and "Traceback" not in refused.stderr


def test_each_method_checks_the_password():
    with sql.serving(files=[STAFF], read_auth=("ada:pw",)) as port:
        for method in ("mysql_native_password", "caching_sha2_password", "client_ed25519"):
            assert mariadb(port, "-uada", "-ppw", f"--default-auth={method}") == "8\n", method
            for wrong in (["-pno"], []):
                assert "ERROR 1045" in mariadb(port, "-uada", *wrong, f"--default-auth={method}")


def test_compression_of_long_statements_and_replies(shop):
    long = "x" * 300_000
    assert mariadb(shop, "--compress", text=f"SELECT '{long}'; SELECT 2;") == f"{long}\n2\n"
    assert "ERROR 1153" in mariadb(shop, "--compress", text=f"SELECT '{long * 4}'")


def test_user_variables(sales):
    for connection in sales:
        sql.rows(
            connection, "SET @least = 2.50, @Name := CONCAT('T', 'ea'), @day = DATE('2025-04-12'), @none = NULL"
        )
        sql.rows(connection, "SET @most = (SELECT MAX(qty) FROM sales), @twice = 2, @twice = @twice + 1")
        sql.rows(connection, "SELECT @last := id, @twice := 2 * id FROM sales ORDER BY id")
    text = """SELECT id, @most, @last, @twice, @none, @unset FROM sales
        WHERE qty > @least AND item = @name AND d = @day"""
    assert [sql.rows(each, text) for each in sales] == [[("1", "14", "8", "16", None, None)]] * 2


def test_rand_is_drawn_once_for_each_row(shop):
    orders = {tuple(shop.rows("SELECT subject, object FROM elements ORDER BY RAND()")) for _ in range(3)}
    assert len(orders) == 3 and len({tuple(sorted(each)) for each in orders}) == 1
    drawn = shop.rows("SELECT RAND() AS r FROM elements ORDER BY r")
    assert drawn == sorted(set(drawn))
    picks = "ELT(FLOOR(RAND() * 2) + 1, 'a', 'b'), CASE FLOOR(RAND() * 2) WHEN 0 THEN 'a' WHEN 1 THEN 'b' END"
    assert {x for row in shop.rows(f"SELECT {picks} FROM elements a, elements b") for x in row} == {"a", "b"}
    (half,), (every,) = (
        shop.rows(f"SELECT COUNT(*) FROM elements a, elements b WHERE RAND() < {x}")[0] for x in (0.5, 1)
    )
    assert 0 < half < every
