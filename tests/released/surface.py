"""The public surface as a flat table of facts, so that an addition is a new key and a break is a changed one."""

import dataclasses
import enum
import importlib
import inspect
from importlib import metadata

import gpubin
from gpubin.cli import _parser, status
from gpubin.training import KINDS, find_trainer

MODULES = ("gpubin", "gpubin.ops", "gpubin.demo")
MODULES += tuple(f"gpubin.compat.{name}" for name in ("doxapy", "skimage", "sklearn", "ocrmypdf", "ocrd"))


def facts():
    return dict([*_names(), *_parameters(), *_commands()])


def _names():
    for module in map(importlib.import_module, MODULES):
        yield module.__name__, "module"
        for name in getattr(module, "__all__", ()):
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, value):
    yield path, "exists"
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from _arguments(path, value)
    elif inspect.isclass(value):
        yield from _members(path, value)


def _members(path, cls):
    if issubclass(cls, enum.Enum):
        yield from ((f"{path}.{name}", repr(member.value)) for name, member in cls.__members__.items())
        return
    if cls is gpubin.PseudoWeights or ".compat." in path:  # the classes that callers construct
        yield from _arguments(path, cls)
    if dataclasses.is_dataclass(cls):
        yield from ((f"{path}.{field.name}", "exists") for field in dataclasses.fields(cls))
    own = [base for base in cls.__mro__ if base.__module__.startswith("gpubin")]
    for name in sorted({name for base in own for name in vars(base) if not name.startswith("_")}):
        yield from _described(f"{path}.{name}", getattr(cls, name))


def _arguments(path, function):
    required = []
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{path}({each.kind.description})", "accepted"
            continue
        if each.default is each.empty:
            required.append(each.name)
        yield f"{path}({each.name})", "required" if each.default is each.empty else repr(each.default)
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{path}({each.name}) position", position
    yield f"{path} requires", " ".join(required)


def _parameters():
    owners = {f"method {name}": method.parameters for name, method in gpubin.methods().items()}
    owners |= {f"training {kind}": find_trainer(kind).options for kind in KINDS}
    for owner, parameters in owners.items():
        yield owner, "exists"
        yield from ((f"{owner}({name})", repr(each.default)) for name, each in parameters.items())


def _commands():
    for script in metadata.distribution("gpubin").entry_points:
        yield f"program {script.name}", script.value
    yield from ((f"status {name}", value) for name, value in vars(status).items() if name.isupper())
    yield from _flags("gpubin", _parser())


def _flags(command, parser):
    required = []
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, subparser in action.choices.items():
                yield from _flags(f"{command} {name}", subparser)
            continue
        names = action.option_strings or [action.dest]
        required += names[-1:] * bool(action.option_strings and action.required)
        for name in names:
            yield (
                f"{command} {name}",
                f"default {action.default!s}, values {action.nargs or int(action.nargs != 0)}",
            )
            yield from ((f"{command} {name} {choice}", "accepted") for choice in action.choices or ())
    yield f"{command} requires", " ".join(required)
