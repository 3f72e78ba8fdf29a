"""PyInstaller cannot see into an editable install. In a clone, links put the whole package in one folder."""

from pathlib import Path
from typing import Any


def pre_find_module_path(api: Any) -> None:
    api.search_dirs = [str(Path(__file__).parents[3])]
