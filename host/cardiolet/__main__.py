import sys

from cardiolet.cli import main

sys.exit(main())
