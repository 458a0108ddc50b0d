"""Oxigraph's server and Virtuoso, started on loopback in a scratch folder."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from tests.needs import need

# The user and password of every new Virtuoso database.
VIRTUOSO_LOGIN = "dba"

VIRTUOSO_INI = """\
[Database]
DatabaseFile = virtuoso.db
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = temporary.db
TransactionFile = temporary.trx
[Parameters]
ServerPort = 127.0.0.1:{sql}
DisableUnixSocket = 1
NumberOfBuffers = 40000
MaxDirtyBuffers = 30000
[HTTPServer]
ServerPort = 127.0.0.1:{http}
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = 10000
"""


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in sockets]
    for listener in sockets:
        listener.close()
    return ports


def oxigraph(folder, *options):
    program = shutil.which("oxigraph", path=Path(sys.executable).parent)
    need(program, "Oxigraph's server: pip install oxigraph")
    (port,) = free_ports(1)
    return _running([program, "serve", "--bind", f"127.0.0.1:{port}", *options], folder, port)


def virtuoso(folder):
    program = shutil.which("virtuoso-t")
    need(program, "Virtuoso: apt-get install virtuoso-opensource-7-bin")
    sql, http = free_ports(2)
    (folder / "virtuoso.ini").write_text(VIRTUOSO_INI.format(sql=sql, http=http))
    return _running([program, "-f", "-c", "virtuoso.ini"], folder, http)


@contextmanager
def _running(command, folder, port):
    log = folder / "output.log"
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while not _listens(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
