"""Compiling ahead, and freezing a game. PyInstaller finds its hooks here, by way of an entry point."""

from pathlib import Path


def hook_folders() -> list[str]:
    return [str(Path(__file__).parent)]
