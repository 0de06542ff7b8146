"""The same as `harnet train`."""

import sys

from harnet.commands.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
