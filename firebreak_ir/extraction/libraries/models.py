"""All the models of OTP and of libraries, for the evaluator."""

from firebreak_ir.extraction.evaluation.program import ANYWHERE
from firebreak_ir.extraction.libraries import child_specs, otp
from firebreak_ir.extraction.libraries.resources import CLIENTS, Client


class Models:
    """`builtins` and `by_name` are as a `Library` takes them. `clients` begins with those of fbir.toml."""

    def __init__(self, clients: tuple[Client, ...] = ()) -> None:
        self.clients = (*clients, *CLIENTS)
        self.builtins = child_specs.BUILTINS | otp.BUILTINS
        self.by_name = child_specs.BY_NAME

    def matters(self, module: str, name: str) -> int:
        """How far a call matters: whether it has effects, or may lead anywhere."""
        return ANYWHERE * otp.matters(module, name)
