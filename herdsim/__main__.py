import sys

from herdsim.commands.cli import main

sys.exit(main())
