"""Check that imports between the top-level folders run one way: see docs/architecture.md."""

import ast
import sys
from pathlib import Path

MAY_IMPORT = {
    "engine": {"engine"},
    "components": {"engine", "components"},
    "systems": {"engine", "components", "systems"},
}


def imported(path: Path) -> list[tuple[int, str]]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [(node.lineno, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [(node.lineno, f"{node.module}.{alias.name}") for alias in node.names]
    return names


def problems(root: Path) -> list[str]:
    found = [f"{path}: scenes holds only TOML." for path in (root / "scenes").rglob("*.py")]
    for folder, allowed in MAY_IMPORT.items():
        for path in sorted((root / folder).rglob("*.py")):
            for line, name in imported(path):
                package, part, *_ = [*name.split("."), ""]
                if package == "starlings" and part not in allowed:
                    found.append(f"{path}:{line}: {folder} may not import {name}.")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(__file__).parent.parent)) or None)
