"""The frame of each rule's examples. A server in them is registered under its module's name."""

from textwrap import dedent


def example(children: str, *modules: str, options: str = "strategy: :one_for_one") -> str:
    """An application with these children, and the modules."""
    start = f"  def start(_, _), do: Supervisor.start_link([{children}], {options})"
    return "\n\n".join([f"defmodule Shop.Application do\n  use Application\n{start}\nend", *modules])


def module(name: str, body: str = "", use: str = "GenServer") -> str:
    """A module of the example."""
    lines = [*([f"use {use}"] if use else []), *dedent(body).strip().splitlines()]
    return "\n".join([f"defmodule {name} do", *(f"  {line}".rstrip() for line in lines), "end"])
