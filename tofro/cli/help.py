"""How ``--help`` looks: flags in groups, whole summaries, and values named in plain words."""

from collections.abc import Callable
from enum import EnumType
from pathlib import Path
from typing import Any, TypeVar, get_args

import typer
from typer.core import TyperCommand, TyperGroup

INPUT, MODEL, SEARCH, OUTPUT = GROUPS = ("Input", "Model", "Search", "Output")
Function = TypeVar("Function", bound=Callable[..., Any])

_ARGUMENTS, _OTHERS = "Arguments", "Options"
_VALUES = {Path: "PATH", int: "N", float: "NUMBER", str: "TEXT"}


def _value_name(annotation: Any) -> str:
    if isinstance(annotation, EnumType):
        return "|".join(map(str, annotation))
    parts = get_args(annotation)
    return _value_name(parts[0]) if parts else _VALUES.get(annotation, "")


def _argument_name(argument: Any) -> str:
    name = (argument.metavar or argument.name.upper()) + "..." * (argument.nargs == -1)
    return name if argument.required else f"[{name}]"


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (own for own in self.params if own.param_type_name == "argument")
        return ["[OPTIONS]", *map(_argument_name, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows: dict[str, list[tuple[str, str]]] = {n: [] for n in (_ARGUMENTS, *GROUPS, _OTHERS)}
        parameters: list[Any] = self.get_params(ctx)
        for own in parameters:
            if own.param_type_name == "argument":
                rows[_ARGUMENTS].append((_argument_name(own), own.help))
                continue
            flags = ", ".join(sorted(own.opts, key=lambda flag: flag[1] == "-"))
            value = own.metavar or _value_name(self.callback.__annotations__.get(own.name))
            name = " / ".join((flags, *own.secondary_opts)) + (f" {value}" if value else "")
            group = getattr(own, "rich_help_panel", None) or _OTHERS
            rows[group].append((name, own.get_help_record(ctx)[1]))
        for title, group in rows.items():
            if group:
                with formatter.section(title):
                    formatter.write_dl(group, col_max=24)


class _Group(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = ((own.help or "").partition("\n\n")[0] for own in self.commands.values())
        with formatter.section("Commands"):
            formatter.write_dl(list(zip(self.commands, summaries, strict=True)))


class App(typer.Typer):
    """A group of commands with this help."""

    def __init__(self, help: str, **options: Any) -> None:
        super().__init__(cls=_Group, help=help, no_args_is_help=True, **options)

    def command(self, name: str | None = None, **options: Any) -> Callable[[Function], Function]:
        return super().command(name, **{**options, "cls": _Command})
