"""Installs the named stores and sees that they start, so that the tests need not wait for the downloads."""

import sys

from tests.support import stores

if __name__ == "__main__":
    for name in sys.argv[1:]:
        with stores.start(name):
            print(f"{name} is installed", flush=True)
