"""The same as `harnet evaluate`."""

import sys

from harnet.commands.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
