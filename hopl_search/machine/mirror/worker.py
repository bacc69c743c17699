"""A worker that follows a snapshot of its caller.

Modules are adopted as they are imported, so a worker loads only those that its model needs.
"""

import contextlib
import importlib.util
import pickle
import sys
import warnings
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType

from hopl_search.machine.mirror import settings
from hopl_search.machine.mirror.adoption import Difference, adopt
from hopl_search.machine.mirror.scratch import Scratch
from hopl_search.machine.mirror.shared import Globals
from hopl_search.machine.mirror.snapshot import Snapshot


def mirror_caller(snapshot_file: str) -> None:
    """Make this process like the one whose pickled snapshot is in the file."""
    mirror = _Mirror(pickle.loads(Path(snapshot_file).read_bytes()))
    sys.meta_path.insert(0, mirror)
    mirror.start()


def differences() -> tuple[str, ...]:
    """Return the names of what differs from the caller, each of them once.

    This is asked after a call, which has then made whatever the model makes at its first use.
    """
    mirrors = (finder for finder in sys.meta_path if isinstance(finder, _Mirror))
    return tuple(name for mirror in mirrors for name in mirror.take_differences())


class _Mirror:
    """An import hook that loads the user's modules from the caller's files, and adopts them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._known = Globals(frozenset(snapshot.modules))
        self._scratch = Scratch(snapshot.process_id)
        self._imported: set[str] = set()
        self._is_importing = False
        self._differences: list[list[Difference]] = []
        self._lost_settings: list[str] = []

    def start(self) -> None:
        # Unpickling the user's own initializer may have imported some.
        self._imported = sys.modules.keys() & self._snapshot.modules.keys()
        self._adopt_imported()
        for name, value in self._snapshot.settings.items():
            try:
                settings.apply({name: pickle.loads(value.content or b"")})
            except Exception:
                self._lost_settings.append(name)

    def take_differences(self) -> list[str]:
        unlike = [each for each in self._differences if any(map(Difference.remains, each))]
        names = [difference.name for module in unlike for difference in module]
        names += self._lost_settings
        self._differences = []
        self._lost_settings = []
        return names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if (module := self._snapshot.modules.get(name)) is None:
            return None
        return importlib.util.spec_from_file_location(
            name,
            module.file,
            loader=_Loader(name, module.file, self),
            submodule_search_locations=module.search_path,
        )

    @contextlib.contextmanager
    def importing(self, name: str) -> Iterator[None]:
        """Adopt modules after the outermost import, when none of them is half made."""
        self._imported.add(name)
        if self._is_importing:
            yield
            return
        with self._settings_kept():
            self._is_importing = self._scratch.is_watching = True
            try:
                yield
            finally:
                self._is_importing = self._scratch.is_watching = False
            self._adopt_imported()

    @contextlib.contextmanager
    def _settings_kept(self) -> Iterator[None]:
        """The caller's settings are later than its imports, whose warnings it has seen."""
        before = settings.current()
        warnings.simplefilter("ignore")
        try:
            yield
        finally:
            if self._scratch.has_made(str(Path.cwd())):
                del before["folder"]
            settings.apply(before)

    def _adopt_imported(self) -> None:
        imported = self._imported
        self._imported = set()
        for name, wanted in self._snapshot.modules.items():
            if name in imported and type(module := sys.modules.get(name)) is ModuleType:
                left = adopt(module, wanted.definition, self._known, self._scratch)
                self._differences.append(left)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, mirror: _Mirror) -> None:
        super().__init__(name, file)
        self._mirror = mirror

    def exec_module(self, module: ModuleType) -> None:
        with self._mirror.importing(self.name):
            super().exec_module(module)
