"""Giving a module that a worker has imported the code and data that it has in the caller."""

import pickle
from types import ModuleType
from typing import NamedTuple

from hopl_search.machine.mirror.definitions import MISSING, Place, Slot
from hopl_search.machine.mirror.pickles import Pickled, fingerprint
from hopl_search.machine.mirror.scratch import Scratch
from hopl_search.machine.mirror.shared import Global, Globals
from hopl_search.machine.mirror.snapshot import Definition


class Difference(NamedTuple):
    """A part whose `value` is not the caller's. `wanted` is None if the caller has no such part.

    `known` has the names that came before this part, on which its fingerprint depends.
    """

    name: str
    slot: Slot
    value: object
    wanted: Definition | Pickled | None
    known: Globals

    def remains(self) -> bool:
        if not isinstance(self.wanted, Pickled):
            return True
        return fingerprint(self.slot.get(), self.known) != self.wanted.fingerprint


def adopt(
    module: ModuleType, wanted: Definition, known: Globals, scratch: Scratch
) -> list[Difference]:
    """Change all parts that differ, or else none and return them, the causes first.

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
            self._change(place.shown(name), slots[name], None)
        for name, part in wanted.parts.items():
            slot = slots.get(name, Slot(place.owner, name))
            if isinstance(part, Pickled):
                self._follow_value(place.shown(name), slot, part)
            elif (inner := place.inside(name, slot.get())) and inner.kind() == part.kind:
                self.follow(inner, part)
            else:
                self.failed.append(self._difference(place.shown(name), slot, part))
            if isinstance(place.owner, ModuleType) and slot.get() is not MISSING:
                self._known.add(Global(place.module, name), slot.get())

    def _follow_value(self, name: str, slot: Slot, wanted: Pickled) -> None:
        own = b"" if slot.get() is MISSING else fingerprint(slot.get(), self._known)
        renamed = self._scratch.with_own_names(own, wanted.fingerprint)
        if own in (wanted.fingerprint, renamed):
            return
        if renamed or not wanted.content:
            self.failed.append(self._difference(name, slot, wanted))
        else:
            self._change(name, slot, wanted)

    def _change(self, name: str, slot: Slot, wanted: Pickled | None) -> None:
        difference = self._difference(name, slot, wanted)
        try:
            slot.set(pickle.loads(wanted.content or b"") if wanted else MISSING)
        except Exception:  # Unpickling runs the user's code, which may raise anything.
            self.failed.append(difference)
        else:
            self.changed.append(difference)

    def _difference(self, name: str, slot: Slot, wanted: Definition | Pickled | None) -> Difference:
        return Difference(name, slot, slot.get(), wanted, self._known.copy())
