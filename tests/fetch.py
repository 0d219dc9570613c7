"""Installs the named stores, MySQL and the clients, so that the tests need not wait for the downloads."""

import os
import sys

from tests.support import clients, mysql, stores

if __name__ == "__main__":
    os.environ.setdefault("JDK_JAVA_OPTIONS", stores.QUICK_JAVA)
    for name in sys.argv[1:]:
        with stores.start(name):
            print(f"{name} is installed", flush=True)
    mysql.server_program()
    stores.java_with_rdf4j_4()
    for driver in clients.JDBC_DRIVERS:
        stores.java_with(driver)
    clients.comunica()
    print("MySQL and the clients are installed", flush=True)
