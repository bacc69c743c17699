"""Finding out that calls in different processes draw the same random numbers.

A worker gets a copy of the integrand with each call, or imports its module anew. A seeded
generator there starts from the same state every time, so the noise does not average out.
"""

import collections
import contextlib
import gc
import hashlib
import pickle
import random
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# The search is by breadth, and a model's own generator lies near its function.
_MOST_OBJECTS = 3000
_MOST_PARTS_OF_ONE = 300


@contextlib.contextmanager
def states_drawn_from(integrand: object) -> Iterator[set[bytes]]:
    """After the block, the set has the first state of each generator that it moved."""
    generators = list(_generators(integrand))
    before = _states(generators)
    moved: set[bytes] = set()
    yield moved
    moved.update(set(before) - set(_states(generators)))


def _states(generators: list[object]) -> list[bytes]:
    states = [np.random.get_state(), random.getstate(), *generators]  # noqa: NPY002
    return [hashlib.sha256(pickle.dumps(state)).digest() for state in states]


def _generators(root: object) -> Iterator[object]:
    """Those that the integrand can reach."""
    waiting, seen = collections.deque([root]), {id(root): root}
    while waiting:
        kind = type(each := waiting.popleft())
        if issubclass(kind, np.random.Generator | np.random.RandomState) or kind is random.Random:
            yield each
        elif len(seen) < _MOST_OBJECTS:
            for part in _parts(each)[:_MOST_PARTS_OF_ONE]:
                if id(part) not in seen:
                    seen[id(part)] = part
                    waiting.append(part)


def _parts(each: object) -> list[Any]:
    if isinstance(each, FunctionType):
        names = _names(each.__code__)
        used = [each.__globals__[name] for name in names if name in each.__globals__]
        modules = [vars(module) for module in used if type(module) is ModuleType]
        used += [module[name] for module in modules for name in names if name in module]
        return [each.__closure__, each.__defaults__, each.__kwdefaults__, *used]
    return [] if type(each) is ModuleType else gc.get_referents(each)


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
