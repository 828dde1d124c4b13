import sys

from sizing_web.cli import main

sys.exit(main())
