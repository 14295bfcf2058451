"""Describes the public API and the command line as data, to compare with a release's."""

import inspect
from pathlib import Path
from typing import get_args, get_type_hints

import typer

import rtdrums
from rtdrums.cli.app import new_app

#: What the first release described, printed and stored. Never make these files again.
RELEASED = Path(__file__).with_name("released")


def describe_api():
    transcriber = rtdrums.Transcriber
    callables = [rtdrums.Hit, rtdrums.transcribe, transcriber]
    callables += [transcriber.process, transcriber.flush, transcriber.reset]
    return {function.__qualname__: _parameters(function) for function in callables}


def _parameters(function):
    described = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_required = parameter.default is parameter.empty
        described[parameter.name] = {
            "place": None if parameter.kind is parameter.KEYWORD_ONLY else place,
            "by_name": parameter.kind is not parameter.POSITIONAL_ONLY,
            "required": is_required,
            "default": None if is_required else parameter.default,
        }
    return described


def describe_commands():
    commands = typer.main.get_command(new_app()).commands
    return {name: _flags(command) for name, command in commands.items()}


def _flags(command):
    """Each spelling of each option, and each argument by its place."""
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    named = {f"argument {place + 1}": argument for place, argument in enumerate(arguments)}
    for option in command.params:
        if option not in arguments:
            named |= dict.fromkeys([*option.opts, *option.secondary_opts], option)
    types = get_type_hints(inspect.unwrap(command.callback))
    return {
        name: {
            "takes": _kind(types[flag.name]),
            "many": flag.multiple or flag.nargs == -1,
            "required": flag.required,
            "default": None if flag.required else flag.default,
        }
        for name, flag in named.items()
    }


def _kind(annotation):
    kinds = {bool: "nothing", int: "integer", float: "number"}
    return next((kinds[t] for t in (annotation, *get_args(annotation)) if t in kinds), "text")
