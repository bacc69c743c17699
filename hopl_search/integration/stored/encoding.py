"""A study's arrays, nets, settings and inputs as JSON. Reading builds nothing but plain data.

A class of `runs/state.py` is stored by its name and those of its fields. So a field may be added
if it has a default, and nothing may be renamed without a new version of the format.
"""

import base64
import dataclasses
import enum
import json
import math
from typing import Any

import numpy as np

from hopl_search.criteria.profile.profile import Profile
from hopl_search.files.documents import Record
from hopl_search.integration.inputs.comparison import Description, differing_keywords
from hopl_search.integration.inputs.copula import Copula
from hopl_search.integration.inputs.joint import Inputs
from hopl_search.integration.inputs.law_records import stored_law
from hopl_search.integration.inputs.laws import Law
from hopl_search.integration.runs import state
from hopl_search.integration.runs.state import Numbers
from hopl_search.integration.stored import version_1
from hopl_search.nets.digital_net import DigitalNet

_CLASSES: dict[str, Any] = {"Copula": Copula, "Gauges": version_1.Gauges} | {
    name: each
    for name, each in vars(state).items()
    if isinstance(each, type) and each.__module__ == state.__name__
}


def packed(array: Numbers) -> Record:
    little = array.astype(array.dtype.newbyteorder("<"), copy=False)
    data = base64.b64encode(little.tobytes()).decode()
    return {"dtype": little.dtype.str, "shape": list(array.shape), "data": data}


def unpacked(record: Record) -> Numbers:
    if (kind := np.dtype(record["dtype"])).kind not in "biufc":
        raise ValueError("an array holds numbers")
    return np.frombuffer(base64.b64decode(record["data"]), kind).reshape(record["shape"]).copy()


def encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": packed(value)}
    if isinstance(value, DigitalNet):
        return {"net": _net_record(value)}
    if isinstance(value, Profile):
        return {"profile": value.to_json()}
    if isinstance(value, enum.Enum):
        return {type(value).__name__: value.value}
    if type(value) in _CLASSES.values():
        names = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
        return {type(value).__name__: {name: encoded(getattr(value, name)) for name in names}}
    if isinstance(value, tuple):
        return list(map(encoded, value))
    return value.item() if isinstance(value, np.generic) else value


def decoded(stored: Any) -> Any:
    if isinstance(stored, list):
        return tuple(map(decoded, stored))
    if not isinstance(stored, dict):
        return stored
    ((tag, content),) = stored.items()
    if tag in _CLASSES and issubclass(_CLASSES[tag], enum.Enum):
        return _CLASSES[tag](content)
    if tag in _CLASSES:
        fields = {name: decoded(field) for name, field in content.items()}
        return _CLASSES[tag](**version_1.current_fields(fields))
    return {"array": unpacked, "net": _stored_net, "profile": Profile.from_json}[tag](content)


def _net_record(net: DigitalNet) -> Record:
    """The tails are one more row of the matrices. Binary digits take a bit each."""
    digits = np.concatenate([net.matrices, net.tails[:, None]], axis=1)
    small = digits.astype(np.min_scalar_type(net.base))
    data = packed(np.packbits(small) if net.base == 2 else small)
    return {"base": net.base, "antithetic": net.antithetic, "shape": digits.shape, "digits": data}


def _stored_net(record: Record) -> DigitalNet:
    base, shape, digits = record["base"], record["shape"], unpacked(record["digits"])
    digits = (np.unpackbits(digits)[: math.prod(shape)] if base == 2 else digits).reshape(shape)
    return DigitalNet(base, digits[:, :-1], tails=digits[:, -1], antithetic=record["antithetic"])


def inputs_record(inputs: Inputs | None) -> Record | None:
    """None stands for the unit cube."""
    if inputs is None:
        return None
    names, laws, copula = Description.of(inputs)
    return {"names": names, "laws": laws, "copula": encoded(copula)}


def stored_description(record: Record | None) -> Description | None:
    """Return what `inputs_record` was made from."""
    if record is None:
        return None
    return Description(record["names"], record["laws"], decoded(record["copula"]))


def stored_laws(record: Record) -> list[Law | None]:
    """Return each input's law, or None for one that its record does not make again."""
    keys = list(map(json.dumps, record["laws"]))
    distinct = dict(zip(keys, record["laws"], strict=True))
    made = {key: stored_law(law) for key, law in distinct.items()}
    return [made[key] for key in keys]


def stored_inputs(record: Record | None) -> Inputs | None:
    """Return None also if a law cannot be made again, so that only its owner can give it."""
    if record is None:
        return None
    laws = stored_laws(record)
    if not all(laws):
        return None
    inputs = Inputs(dict(zip(record["names"], laws, strict=True)) if record["names"] else laws)
    return with_stored_copula(inputs, record)


def with_stored_copula(inputs: Inputs, record: Record) -> Inputs:
    """Another machine may factor the same matrix in another way, which would move every row."""
    return inputs.with_copula(decoded(record["copula"]))


def differing_inputs(stored: Record | None, given: Record | None) -> list[str]:
    """Return the keywords in which two results of `inputs_record` differ."""
    return differing_keywords(stored_description(stored), stored_description(given))
