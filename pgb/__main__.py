import sys

from pgb.cli.main import main

sys.exit(main())
