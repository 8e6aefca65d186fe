"""A CP-SAT model whose variables are made with their values in the start."""

from collections.abc import Iterable

from ortools.sat.python.cp_model import CpModel, IntVar


class HintedModel:
    """CP-SAT takes a hint as its first solution only if it is complete."""

    def __init__(self) -> None:
        self.model = CpModel()
        self._hints: dict[int, int] = {}

    def integer(self, lowest: int, highest: int, hint: int) -> IntVar:
        """A new variable with its value in the start."""
        variable = self.model.new_int_var(lowest, highest, "")
        self.model.add_hint(variable, int(hint))
        self._hints[variable.index] = int(hint)
        return variable

    def flag(self, hint: bool) -> IntVar:
        """A new Boolean variable with its value in the start."""
        return self.integer(0, 1, hint)

    def hint(self, variable: IntVar) -> int:
        """A variable's value in the start."""
        return self._hints[variable.index]

    def start_from(self, solution: Iterable[int]) -> None:
        """Make a solver's value of every variable the start."""
        self._hints = dict(enumerate(solution))
        hint_all(self.model, self._hints.values())


def hint_all(model: CpModel, solution: Iterable[int]) -> None:
    """Replace a model's hints by a solver's value of every variable."""
    model.clear_hints()  # type: ignore[no-untyped-call]
    for index, value in enumerate(solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)
