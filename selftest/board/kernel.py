"""A Debian kernel in the cache, its modules, and what its console says about its health."""

import lzma
import re
from collections.abc import Iterable
from pathlib import Path

from initramfs import Archive

WARNING = re.compile(
    r"WARNING: |\bBUG: |kernel BUG at|Oops|general protection fault|Kernel panic"
    r"|blocked for more than \d+ seconds"
)


def module_name(path: str) -> str:
    return Path(path).name.split(".")[0].replace("-", "_")


def first_warning(console: str) -> str:
    """Returns the console's text from its first warning on, or nothing."""
    match = WARNING.search(console)
    return console[console.rfind("\n", 0, match.start()) + 1:] if match else ""


class Kernel:
    def __init__(self, directory: Path) -> None:
        self.image = directory / "vmlinux"
        self._tree = next((directory / "lib/modules").iterdir())
        self._guest_tree = f"/lib/modules/{self._tree.name}"
        self._builtin = {module_name(path) for path in self._index("modules.builtin")}
        # Each module's own file, then the files that it depends on.
        self._files: dict[str, list[str]] = {}
        for line in self._index("modules.dep"):
            files = line.replace(":", "").split()
            self._files[module_name(files[0])] = files

    def _index(self, name: str) -> list[str]:
        return (self._tree / name).read_text().splitlines()

    def with_dependencies(self, modules: Iterable[str]) -> set[str]:
        names = set()
        for module in {module_name(name) for name in modules} - self._builtin:
            if module not in self._files:
                raise ValueError(f"Linux {self._tree.name} has no module '{module}'")
            names |= {module_name(path) for path in self._files[module]}
        return names

    def add_modules(self, archive: Archive, names: set[str]) -> None:
        """Modules go in uncompressed, because xz is slow under emulation."""
        for name in sorted(names):
            path = self._files[name][0]
            data = (self._tree / path).read_bytes()
            if path.endswith(".xz"):
                data = lzma.decompress(data)
            archive.add_file(f"{self._guest_tree}/{path.removesuffix('.xz')}", data)

    def add_indexes(self, archive: Archive, names: set[str]) -> None:
        """Writes what BusyBox's modprobe reads, cut down to the modules that are there."""
        files = [self._files[name] for name in sorted(names)]
        depends = [f"{own}: {' '.join(needed)}".replace(".xz", "") for own, *needed in files]
        aliases = [line for line in self._index("modules.alias") if line.split()[-1] in names]
        for index, lines in (
            ("modules.dep", depends),
            ("modules.alias", aliases),
            ("modules.builtin", self._index("modules.builtin")),
        ):
            archive.add_file(f"{self._guest_tree}/{index}", "\n".join([*lines, ""]).encode())
