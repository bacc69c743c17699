"""Giving a module that a worker has imported the code and data that it has in the caller."""

import contextlib
import pickle
from types import ModuleType
from typing import NamedTuple

from hopl_search.machine.mirror.definitions import MISSING, Place, Slot
from hopl_search.machine.mirror.pickles import Global, Globals, Pickled, pickled
from hopl_search.machine.mirror.scratch import Scratch
from hopl_search.machine.mirror.snapshot import Definition


class Difference(NamedTuple):
    """A part that is not as the caller has it. `wanted` is None if the caller has no such part."""

    name: str
    slot: Slot
    value: object
    wanted: Definition | Pickled | None

    def remains(self, known: Globals) -> bool:
        if not isinstance(self.wanted, Pickled):
            return True
        return pickled(self.slot.get(), known).digest != self.wanted.digest


def adopt(
    module: ModuleType, wanted: Definition, known: Globals, scratch: Scratch
) -> list[Difference]:
    """Change all parts that differ, or else none and return them.

    Half a module's state could be unsound, as a flag that is set without the handle it stands for.
    """
    adoption = _Adoption(known, scratch)
    adoption.follow(Place.of_module(module), wanted)
    if not adoption.failed:
        return []
    for change in reversed(adoption.changed):
        change.slot.set(change.value)
    return adoption.failed + adoption.changed


class _Adoption:
    def __init__(self, known: Globals, scratch: Scratch) -> None:
        self._known = known
        self._scratch = scratch
        self.changed: list[Difference] = []
        self.failed: list[Difference] = []

    def follow(self, place: Place, wanted: Definition) -> None:
        slots = place.slots()
        for name in slots.keys() - wanted.parts.keys():
            self._change(Difference(place.shown(name), slots[name], slots[name].get(), None))
        for name, part in wanted.parts.items():
            slot = slots.get(name, Slot(place.owner, name))
            difference = Difference(place.shown(name), slot, slot.get(), part)
            if isinstance(part, Pickled):
                self._follow_value(difference, part)
            elif (inner := place.inside(name, slot.get())) and inner.kind() == part.kind:
                self.follow(inner, part)
            else:
                self.failed.append(difference)
            if isinstance(place.owner, ModuleType) and slot.get() is not MISSING:
                self._known.add(Global(place.module, name), slot.get())

    def _follow_value(self, difference: Difference, wanted: Pickled) -> None:
        renamed = None
        if difference.value is not MISSING:
            own = pickled(difference.value, self._known)
            if own.digest == wanted.digest:
                return
            if own.content and wanted.content:
                renamed = self._scratch.with_own_names(own.content, wanted.content)
                if renamed == own.content:
                    return
        if renamed or not wanted.content:
            self.failed.append(difference)
        else:
            self._change(difference, wanted.content)

    def _change(self, difference: Difference, content: bytes | None = None) -> None:
        """Set the part to the pickled `content`, or without any delete it."""
        # Unpickling runs the user's code, which may raise anything.
        with contextlib.suppress(Exception):
            difference.slot.set(pickle.loads(content) if content else MISSING)
            self.changed.append(difference)
            return
        self.failed.append(difference)
