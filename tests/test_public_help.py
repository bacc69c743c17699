"""`help()` is enough for every public name. `test_docs.py` runs the examples."""

import dataclasses
import functools
import inspect
import re
import sys
import typing

import pytest

import hopl_search as hs
from hopl_search.searches.constructions import SEARCH_KEYS

PUBLIC = {name: getattr(hs, name) for name in hs.__all__}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
MEMBERS = {
    f"{name}.{attribute}": member
    for name, each in CLASSES.items()
    for attribute, member in vars(each).items()
    if not attribute.startswith("_")
}
FUNCTIONS = {
    name: function
    for name, each in (PUBLIC | MEMBERS).items()
    if inspect.isfunction(function := getattr(each, "__func__", each))
}
PROPERTIES = {
    name: each
    for name, each in MEMBERS.items()
    if isinstance(each, property | functools.cached_property)
}


def sections(documented):
    """The text under each heading of a docstring in NumPy's style."""
    text = inspect.cleandoc(documented.__doc__ or "")
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The names in lines such as `start, stop : int`, each with a type and a description."""
    heads = re.findall(r"^(\S.*?) : \S.*\n +\S", section, re.MULTILINE)
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def check_parameters(function, section):
    parameters = [
        parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in ("self", "cls") and not name.startswith("_")
    ]
    assert [p.name for p in parameters if p.kind is p.VAR_KEYWORD] == []
    assert [p.name for p in parameters if p.annotation is p.empty] == []
    assert entries(section) == {p.name for p in parameters}


def check_example(documented):
    """A reader must be able to paste it, so it cannot lean on the names of its module."""
    assert ">>> import hopl_search as hs\n" in sections(documented).get("Examples", "")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_arguments_and_result(name):
    function = FUNCTIONS[name]
    check_parameters(function, sections(function).get("Parameters", ""))
    assert ("Returns" in sections(function)) == (
        function.__annotations__["return"] not in (None, "None")
    )
    check_example(function)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_its_fields_or_arguments(name):
    each, found = CLASSES[name], sections(CLASSES[name])
    if dataclasses.is_dataclass(each) or issubclass(each, tuple):
        fields = {field for field in inspect.signature(each).parameters if field[0] != "_"}
        assert fields <= entries(found.get("Attributes", "") + found.get("Parameters", ""))
    elif "__init__" in vars(each):
        check_parameters(each.__init__, found.get("Parameters", ""))
    check_example(each)


def test_every_property_is_explained():
    assert [name for name, each in PROPERTIES.items() if not each.__doc__] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_returned_types_are_public(name):
    function = FUNCTIONS[name]
    module = sys.modules[function.__module__]
    for word in re.findall(r"\w+", str(function.__annotations__["return"])):
        returned = getattr(module, word, None)
        if inspect.isclass(returned) and returned.__module__.startswith("hopl_search"):
            assert PUBLIC.get(word) is returned


@pytest.mark.parametrize("name", PUBLIC)
def test_annotations_resolve(name):
    assert not any(isinstance(hint, str) for hint in typing.get_type_hints(PUBLIC[name]).values())


def test_search_shows_every_option_that_a_construction_takes():
    shown = inspect.signature(hs.search).parameters.keys()
    assert shown - {"jobs", "checkpoint", "progress"} == set(SEARCH_KEYS)
