import sys

from harnet.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
