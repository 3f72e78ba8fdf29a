"""Find `engine/` and its sisters in a clone that has no symbolic links to them, as on Windows."""

import os
import sys

_HERE = os.path.dirname(__file__)  # noqa: PTH120 (pathlib is slow to import)

if os.path.isfile(f"{_HERE}/engine"):  # noqa: PTH113
    sys.modules["starlings"].__path__.append(os.path.dirname(_HERE))  # noqa: PTH120
