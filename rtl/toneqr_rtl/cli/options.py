"""The options that choose a build."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from toneqr.builds import DEFAULT_CORE, core_names, families, make_build
from toneqr.errors import InputError
from toneqr.fabric.build import Build


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_build_options(parser: argparse.ArgumentParser, default: Build | None = None) -> None:
    default = default or make_build(DEFAULT_CORE)
    group = parser.add_argument_group("build")
    add = group.add_argument
    add(
        "--core",
        choices=core_names(parts=True),
        default=default.core,
        help="the core to build (default: %(default)s)",
    )
    add(
        "--rx",
        type=int,
        default=default.rx,
        metavar="N",
        help="the most receive antennas (default: %(default)s)",
    )
    add("--tx", type=int, default=default.tx, metavar="N", help="the most streams (default: %(default)s)")
    add_family_options(group)
    usual = vars(make_build(default.core, default.rx, default.tx))
    parser.set_defaults(**{name: value for name, value in vars(default).items() if value != usual[name]})


def add_family_options(parser: Any, but: Collection[str] = ()) -> None:
    """A flag for each option of any family, with None for its default."""
    helps: dict[str, list[str]] = {}
    switches = set()
    for family in families():
        defaults = {field.name: field.default for field in fields(family.build)}
        cores = family.build.family + " cores" * (len(family.cores) > 1)
        for name, meaning in family.options.items():
            usual = f" (default: {defaults[name]})" if defaults[name] else ""
            helps.setdefault(name, []).append(f"{cores}: {meaning}{usual}")
            if defaults[name] is False:
                switches.add(name)
    for name, lines in helps.items():
        kind = (
            {"action": "store_true", "default": None} if name in switches else {"type": int, "metavar": "N"}
        )
        if name not in but:
            parser.add_argument(_flag(name), help="; ".join(lines).replace("%", "%%"), **kind)


def add_name_option(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--name", metavar="MODULE", help=f"the module's name, so that builds can share a design ({default})"
    )


def chosen_build(args: argparse.Namespace) -> Build:
    if getattr(args, "rate", None) == 0:
        raise InputError("--rate is at least 1 cycle per tone")
    options = {name: getattr(args, name, None) for family in families() for name in family.options}
    return make_build(args.core, args.rx, args.tx, spell=_flag, **options)
